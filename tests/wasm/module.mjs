// Loads the module of src/lib.rs, and passes text to and from it.
import { readFileSync } from "node:fs";

export function load(path) {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(readFileSync(path)), {});
    const text = (len) => {
        // Resizing may grow the memory, which replaces its buffer.
        const address = exports.resize_text(len) >>> 0;
        return Buffer.from(exports.memory.buffer, address, len);
    };
    const answer = () => text(exports.text_len()).toString();
    const ask = (name, request = "") => {
        text(Buffer.byteLength(request)).write(request);
        try {
            exports[name]();
        } catch (trap) {
            throw new Error(`${name} ${request}\n${answer()}`, { cause: trap });
        }
        return answer();
    };
    return { ask, repeat: exports.repeat, backends: ask("backends").split(" ") };
}
