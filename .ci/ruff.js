// `ruff check` through Ruff's WebAssembly build, for systems that have no package of Ruff.
//
//   node ruff.js SETTINGS_AS_JSON FILE...
const fs = require("fs");
const { Workspace, PositionEncoding } = require("@astral-sh/ruff-wasm-nodejs");

const [settings, ...files] = process.argv.slice(2);
const workspace = new Workspace(JSON.parse(settings), PositionEncoding.Utf32);
for (const file of files) {
  for (const { start_location: at, code, message } of workspace.check(fs.readFileSync(file, "utf8"))) {
    console.log(`${file}:${at.row}:${at.column}: ${code} ${message}`);
    process.exitCode = 1;
  }
}
