// node time.mjs MODULE: races the module's backends and clay-codes, and prints a Markdown table.
import { load } from "./module.mjs";

const ROUNDS = 11;
const TURN_MS = 20;
// Long enough for Node to replace its first, quick compilation of the loops.
const WARM_UP_MS = 200;
const DATA_SHARDS = 10;
const CODES = [
    { name: "Reed-Solomon", profile: "family=reed-solomon k=10 m=4 matrix=backblaze", peers: [] },
    { name: "Clay", profile: "family=clay k=10 m=4 matrix=backblaze", peers: ["clay-codes"] },
];
// With the shards that count towards its speed.
const OPERATIONS = { encode: DATA_SHARDS, decode: DATA_SHARDS, rebuild: 1 };

const { ask, repeat, backends } = load(process.argv[2]);
const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];

function millisecondsPerCall(call, span) {
    const start = performance.now();
    let calls = 0;
    while (performance.now() - start < span) {
        const batch = 1 + (calls >> 2);
        repeat(call, batch);
        calls += batch;
    }
    return (performance.now() - start) / calls;
}

// The contestants take turns, because absolute speeds drift. Returns the first's time, and each other's over it.
function race(contestants, ...work) {
    const calls = contestants.map((contestant) => Number(ask("prepare", [contestant, ...work].join("\t"))));
    calls.forEach((call) => millisecondsPerCall(call, WARM_UP_MS));
    const rounds = Array.from({ length: ROUNDS }, () => calls.map((call) => millisecondsPerCall(call, TURN_MS)));
    const ratios = calls.map((_, index) => median(rounds.map((times) => times[index] / times[0])));
    return { milliseconds: median(rounds.map((times) => times[0])), ratios: ratios.slice(1) };
}

const [fastest, ...slower] = [...backends].reverse();
console.log(`\n| 10+4 | \`${fastest}\`, GB/s | times as fast as |\n|---|--:|---|`);
for (const { name, profile, peers } of CODES) {
    const others = [...slower, ...peers];
    for (const len of [64 << 10, 1 << 20]) {
        for (const [operation, shards] of Object.entries(OPERATIONS)) {
            const { milliseconds, ratios } = race([fastest, ...others], profile, len, operation);
            const speed = ((shards * len) / milliseconds / 1e6).toFixed(2);
            const against = ratios.map((ratio, index) => `\`${others[index]}\` ${ratio.toFixed(2)}`).join(", ");
            console.log(`| ${name}, ${len >> 10} KiB: ${operation} | ${speed} | ${against} |`);
        }
    }
}
