// node check.mjs MODULE BACKEND...: checks every vector, in a module that must have just these backends.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { load } from "./module.mjs";

const [path, ...expected] = process.argv.slice(2);
const { ask, backends } = load(path);
assert.deepEqual(backends, expected, `the module's backends are ${backends}, not ${expected}`);

const folder = new URL("..", import.meta.url);
const tables = readdirSync(folder).filter((name) => /^vectors.*\.tsv$/.test(name));
assert(tables.length > 0, "there is no tests/vectors*.tsv");
for (const table of tables) {
    const [, ...lines] = readFileSync(new URL(table, folder), "utf8").trimEnd().split("\n");
    assert(lines.length > 0, `${table} has no vectors`);
    const families = new Set(lines.map((line) => ask("check_vector", line)));
    console.log(`${table}: ${lines.length} stripes of ${[...families].join(", ")} pass on ${backends.join(" and ")}`);
}
