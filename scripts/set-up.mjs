// Installs what is missing and builds. It is plain JavaScript, because it runs before anything is installed.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync } from 'node:fs';

const COMPILER = 'node_modules/typescript/bin/tsc';

/** @type {(path: string) => Record<string, Record<string, Record<string, unknown>>>} */
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

/** @type {(fault: string) => never} */
function fail(fault) {
  console.error(fault);
  process.exit(1);
}

/** @type {(program: string, args: string[], fault: string) => void} */
function run(program, args, fault) {
  if (spawnSync(program, args, { stdio: 'inherit' }).status !== 0) fail(fault);
}

/** @returns {void} */
function checkNode() {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  if (major > 20 || (major === 20 && minor >= 19)) return;
  fail(
    `Postern needs Node 20.19 or later, and this is ${process.version}. See https://nodejs.org/en/download`,
  );
}

/** @returns {void} */
function install() {
  const { dependencies, devDependencies } = readJson('package.json');
  const { packages } = readJson('package-lock.json');
  const isCurrent = Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const manifest = `node_modules/${name}/package.json`;
    return existsSync(manifest) && readJson(manifest).version === packages?.[`node_modules/${name}`]?.version;
  });
  if (isCurrent) return;
  console.error('Installing dependencies.');
  const command = existsSync('node_modules') ? ['install', '--no-save'] : ['ci'];
  const flags = ['--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
  run('npm', [...command, ...flags], 'Installing failed. npm says why above.');
}

/** @returns {void} */
function build() {
  if (!existsSync('dist')) console.error('Building.');
  for (const script of [COMPILER, 'apps/console/build.mjs']) {
    run(process.execPath, [script], 'The build failed. The compiler says why above.');
  }
  chmodSync('dist/apps/cli/main.js', 0o755);
}

checkNode();
if (!process.argv.includes('--no-install')) install();
// `npm ci --omit=dev` runs this too, and brings no compiler.
if (existsSync(COMPILER)) build();
else if (!existsSync('dist')) console.error('Postern is not built. Run `npm ci --include=dev`.');
