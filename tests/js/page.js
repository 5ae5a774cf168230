// The page that Vite builds or serves.

const worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
const server = new URLSearchParams(location.search).get("server");
const report = (result) => fetch(`${server}/result?${new URLSearchParams({ json: JSON.stringify(result) })}`);
worker.onmessage = ({ data }) => report(data);
worker.onerror = ({ message }) => report(`the worker failed: ${message}`);
const bytes = new TextEncoder().encode("abracadabra");
worker.postMessage({ store: `${server}/data/plain.zarr`, bytes, isBuilt: location.pathname.startsWith("/dist/") });
