// Streams pocketsphinx lattices to a server, knowing only the .proto.
// Feedback goes to standard error, and `ID words` to standard output.
//
//   npm install && node stream.js pearl.proto 127.0.0.1:50051 air-travel ../lattices/*.slf.gz

import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { gunzipSync } from "node:zlib";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const ARCS_PER_PIECE = 200;
// pocketsphinx's files do not say how it weighed its scores. These are what pearl-lattice's own reader assumes.
const ACOUSTIC_SCALE = 0.13;
const WORD_PENALTY = -1;

// In pocketsphinx's SLF, a link carries the word of the node that it leaves, and a node's time is that word's start.
function readLattice(path) {
  const bytes = readFileSync(path);
  const header = {};
  const nodes = new Map();
  const links = [];
  for (const line of (path.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString().split("\n")) {
    if (line.startsWith("#")) continue;
    const fields = Object.fromEntries(line.trim().split(/\s+/).map((field) => field.split("=")));
    if ("I" in fields) nodes.set(fields.I, fields);
    else if ("J" in fields) links.push(fields);
    else Object.assign(header, fields);
  }
  const arcs = links.map((link) => ({
    source: Number(link.S),
    target: Number(link.E),
    word: nodes.get(link.S).W,
    acoustic: Number(link.a),
    posterior: Number(link.p),
    startSeconds: Number(nodes.get(link.S).t),
    endSeconds: Number(nodes.get(link.E).t),
  }));
  // The last node's word has no link of its own.
  const last = nodes.get(header.end);
  const [source, target, seconds] = [Number(header.end), nodes.size, Number(last.t)];
  arcs.push({ source, target, word: last.W, acoustic: 0, posterior: 1, startSeconds: seconds, endSeconds: seconds });
  arcs.sort((first, second) => first.endSeconds - second.endSeconds);
  return { id: basename(path).split(".")[0], start: Number(header.start), end: target, arcs };
}

function columns(arcs) {
  const vocabulary = [...new Set(arcs.map((arc) => arc.word))];
  const message = Object.fromEntries(Object.keys(arcs[0]).map((name) => [name, arcs.map((arc) => arc[name])]));
  return { ...message, vocabulary, word: arcs.map((arc) => vocabulary.indexOf(arc.word)) };
}

const [proto, address, model, ...paths] = process.argv.slice(2);
if (paths.length === 0) {
  console.error("usage: node stream.js PROTO HOST:PORT MODEL LATTICE...");
  process.exit(2);
}
const definition = protoLoader.loadSync(proto, { enums: String, defaults: true });
const { Pearl } = grpc.loadPackageDefinition(definition).pearl_lattice.v1;
const client = new Pearl(address, grpc.credentials.createInsecure());
const call = client.StreamUtterances();

call.on("data", ({ result }) => {
  if (result.final) console.log(result.id, result.text);
  else console.error(`${result.id} so far: ${result.text} (${result.verdict})`);
});
call.on("error", (error) => {
  console.error(error.message);
  process.exitCode = 1;
});
call.on("status", () => client.close());

for (const { id, start, end, arcs } of paths.map(readLattice)) {
  call.write({ begin: { model, id, start, acousticScale: ACOUSTIC_SCALE, wordPenalty: WORD_PENALTY } });
  for (let first = 0; first < arcs.length; first += ARCS_PER_PIECE) {
    call.write({ arcs: columns(arcs.slice(first, first + ARCS_PER_PIECE)) });
  }
  call.write({ finish: { end } });
}
call.end();
