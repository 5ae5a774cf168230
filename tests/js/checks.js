// What must hold in Node and in a browser alike. The files come from a server.

import { compress, decompress, HuffError } from "huff-codec";
import * as small from "huff-codec/decode";
import * as zarr from "zarrita";

small.register(zarr.registry);

function expect(holds, what) {
  if (!holds) throw new Error(what);
}

function same(a, b) {
  return a.length === b.length && a.every((byte, at) => byte === b[at]);
}

function thrown(work) {
  try {
    work();
  } catch (error) {
    return error;
  }
}

/** Returns how many stores and files it has checked. */
export async function check(server) {
  const get = async (name) => new Uint8Array(await (await fetch(`${server}/data/${name}`)).arrayBuffer());
  const names = await (await fetch(`${server}/list`)).json();
  const stems = (ending) => names.filter((name) => name.endsWith(ending)).map((name) => name.slice(0, -ending.length));
  for (const name of stems(".zarr")) {
    const array = await zarr.open(new zarr.FetchStore(`${server}/data/${name}.zarr`), { kind: "array" });
    expect(same(new Uint8Array((await zarr.get(array)).data.buffer), await get(`${name}.raw`)), name);
  }
  for (const name of stems(".bin")) {
    const [original, file] = [await get(`${name}.bin`), await get(`${name}.huf`)];
    expect(thrown(() => decompress(file.subarray(0, 9), Infinity)) instanceof HuffError, `${name} is cut`);
    expect(same(decompress(file, original.length), original), name);
    expect(same(small.decompress(file, original.length), original), `${name} in the small build`);
    for (const level of [1, 3, 9]) {
      expect(same(compress(original, level), await get(`${name}.${level}`)), `${name} at level ${level}`);
    }
  }
  const numbers = Float32Array.from({ length: 900_000 }, (_, at) => Math.sin(at / 99));
  const file = compress(numbers);
  expect(/limit of 99$/.test(thrown(() => decompress(file, 99))?.message), "the limit");
  expect(thrown(() => decompress(file)) instanceof RangeError, "no limit");
  expect(thrown(() => compress("text")) instanceof TypeError, "a string");
  file[5000] ^= 1;
  expect(thrown(() => decompress(file, Infinity))?.message === "the input is damaged", "damage");
  file[5000] ^= 1;
  expect(same(new Float32Array(decompress(file, 3_600_000).buffer), numbers), "after damage");
  return { stores: stems(".zarr").length, files: stems(".bin").length };
}
