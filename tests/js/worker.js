// A module worker that is sent its one message before it has started.

import url from "huff-codec/decode.wasm?url";
import { load, register } from "huff-codec/lazy";
import { FetchStore, get, open, registry } from "zarrita";

register(registry, url);

self.onmessage = async ({ data: { store, bytes, isBuilt } }) => {
  try {
    const array = await get(await open(new FetchStore(store), { kind: "array" }));
    const { compress, decompress } = await load(isBuilt ? undefined : "/node_modules/huff-codec/dist/huff.wasm");
    postMessage({ length: array.data.length, text: new TextDecoder().decode(decompress(compress(bytes), 99)) });
  } catch (error) {
    postMessage(String(error));
  }
};
