// Lints every script of the page that exempt.txt does not list, and checks its JSDoc types. `make lint-js` runs it.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

import js from "@eslint/js";
import { ESLint } from "eslint";
import globals from "globals";
import ts from "typescript";

const HERE = fileURLToPath(new URL(".", import.meta.url));
const SCRIPTS = join(HERE, "../../services/elute_services/web/static/js");

const exempt = new Set(readFileSync(join(HERE, "exempt.txt"), "utf8").split("\n"));
const files = readdirSync(SCRIPTS, { recursive: true })
  .filter((name) => name.endsWith(".js") && !exempt.has(name))
  .map((name) => join(SCRIPTS, name));

async function lint() {
  const own = {
    languageOptions: { globals: { ...globals.browser, uPlot: "readonly" } },
    rules: { eqeqeq: ["error", "always", { null: "ignore" }], "no-var": "error", "prefer-const": "error" },
  };
  const eslint = new ESLint({ cwd: SCRIPTS, overrideConfigFile: true, overrideConfig: [js.configs.recommended, own] });
  return (await eslint.lintFiles(files)).flatMap(({ filePath, messages }) =>
    messages.map(({ line, message, ruleId }) => `${filePath}:${line}: ${message} (${ruleId})`),
  );
}

/** As `tsc --checkJs`, but silent about the exempt scripts that the checked ones import. */
function checkTypes() {
  const program = ts.createProgram([...files, join(HERE, "vendored.d.ts")], {
    allowJs: true,
    checkJs: true,
    noEmit: true,
    strict: true,
    strictNullChecks: false, // It would take an exempt script's `title = null` to mean that only null may be passed.
    noImplicitAny: false, // Callbacks to exempt scripts have no types. `untyped` asks for those of named functions.
    target: ts.ScriptTarget.ESNext,
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    types: [],
  });
  return files.flatMap((path) => {
    const source = program.getSourceFile(path);
    const at = (position) => `${path}:${source.getLineAndCharacterOfPosition(position).line + 1}`;
    const found = [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)];
    return [
      ...found.map(({ start, messageText }) => `${at(start)}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`),
      ...untyped(source).map((node) => `${at(node.getStart())}: give ${node.getText()} a JSDoc type`),
    ];
  });
}

/** The parameters of a script's top-level functions and methods that have neither a type nor a default. */
function untyped(source) {
  const declared = source.statements.flatMap((statement) => {
    if (ts.isClassDeclaration(statement)) return [...statement.members];
    if (!ts.isVariableStatement(statement)) return [statement];
    return statement.declarationList.declarations.map((declaration) => declaration.initializer ?? declaration);
  });
  return declared
    .filter((node) => ts.isFunctionLike(node) && !ts.getJSDocType(node))
    .flatMap((node) => node.parameters.filter((parameter) => !parameter.initializer && !ts.getJSDocType(parameter)));
}

const problems = [...(await lint()), ...checkTypes()];
console.log([...problems, `${files.length} scripts checked, ${problems.length} problems`].join("\n"));
process.exitCode = problems.length ? 1 : 0;
