import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import ts from 'typescript';

/** Each file of the build, with the lines that hold code: no comments, types, imports or lone brackets. */
export function sourceLines(): { path: string; lines: number[] }[] {
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
  return fileNames
    .filter((path) => !path.endsWith('.d.ts'))
    .map((path) => ({ path: relative('.', path), lines: linesOfCode(path) }));
}

function linesOfCode(path: string): number[] {
  const file = ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest);
  const isDeclarationOnly = [
    ts.isImportDeclaration,
    ts.isExportDeclaration,
    ts.isInterfaceDeclaration,
    ts.isTypeAliasDeclaration,
    ts.isTypeNode,
  ];
  const lines = new Set<number>();
  const visit = (node: ts.Node): void => {
    if (node.kind === ts.SyntaxKind.EndOfFileToken || isDeclarationOnly.some((is) => is(node))) return;
    lines.add(file.getLineAndCharacterOfPosition(node.getStart(file)).line + 1);
    ts.forEachChild(node, visit);
  };
  ts.forEachChild(file, visit);
  return [...lines].sort((a, b) => a - b);
}
