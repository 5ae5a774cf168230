/** huff without a top-level `await`, for workers, for `require`, and for bundles that are no ES modules. */

import { bind, type Huff, type Registry, registerWith } from "./codec.js";
import type { Source } from "./module.js";

export type { Huff } from "./codec.js";
export { HuffError, type Source } from "./module.js";

/** Loads a WebAssembly file of this package. By default that is huff.wasm, from beside this script. */
export async function load(source?: Source): Promise<Huff> {
  if (source === undefined && !import.meta.url) {
    throw new Error('this bundle does not know where it is; pass the URL or the bytes of "huff-codec/huff.wasm"');
  }
  return bind(source ?? new URL("./huff.wasm", import.meta.url));
}

/** Lets zarrita open huff's stores. It returns at once, and the first store that needs huff loads it. */
export function register(registry: Registry, source?: Source): void {
  let loading: Promise<Huff> | undefined;
  registerWith(registry, (): Promise<Huff> => {
    // After a failure, the next store tries again.
    loading ??= load(source).catch((error: unknown): never => {
      loading = undefined;
      throw error;
    });
    return loading;
  });
}
