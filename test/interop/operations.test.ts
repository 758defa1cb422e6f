import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { ROOT, startRelay, tempFolder } from '../harness';

const deploy = (...path: string[]) => join(ROOT, 'deploy', ...path);
const ALERTS = deploy('prometheus-alerts.yml');
const queries: string[] = JSON.parse(readFileSync(deploy('grafana-dashboard.json'), 'utf8')).panels.flatMap(
  ({ targets }) => targets.map(({ expr }) => expr.replaceAll('$__rate_interval', '5m')),
);

function run(command: string, args: string[], input?: string) {
  const { status, stdout, stderr } = spawnSync(command, args, { input, encoding: 'utf8' });
  return { status, output: stdout + stderr };
}

function save(value: object) {
  const path = join(tempFolder(), 'file.yml');
  writeFileSync(path, JSON.stringify(value));
  return path;
}

test("promtool accepts the alert rules and the dashboard's queries", () => {
  const asRules = save({
    groups: [{ name: 'dashboard', rules: queries.map((expr, i) => ({ record: `panel${i}`, expr })) }],
  });
  expect(run('promtool', ['check', 'rules', ALERTS, asRules])).toMatchObject({ status: 0 });
});

test('the dead-letter alert counts a letter once, however many workers report it', () => {
  const input_series = ['a', 'b'].map((instance) => ({
    series: `postern_queue_depth{instance="${instance}",destination="app",state="dead"}`,
    values: '0 3 3',
  }));
  const summary = '3 dead letters wait for app. See `postern dead list`.';
  const exp_alerts = [
    { exp_labels: { severity: 'warning', destination: 'app' }, exp_annotations: { summary } },
  ];
  const alert_rule_test = [{ eval_time: '2m', alertname: 'PosternDeadLetters', exp_alerts }];
  const tests = save({ rule_files: [ALERTS], tests: [{ interval: '1m', input_series, alert_rule_test }] });
  expect(run('promtool', ['test', 'rules', tests])).toMatchObject({ status: 0 });
});

test('every metric that they name is served, in a form that promtool accepts', async () => {
  const relay = await startRelay();
  const worker = await relay.startWorker();
  await relay.reached(await relay.send(), 'delivered');
  const pages = await Promise.all(
    [relay.ingress, worker].map(async ({ http }) => (await fetch(`${http}/metrics`)).text()),
  );

  const alerts = parse(readFileSync(ALERTS, 'utf8')).groups[0].rules.map(({ expr }) => expr);
  const named = new Set([...queries, ...alerts].join().match(/postern_\w+/g));
  expect(named.size).toBeGreaterThan(15);
  const served = pages.join('\n');
  expect([...named].filter((name) => !served.includes(`# TYPE ${name.replace(/_bucket$/, '')} `))).toEqual(
    [],
  );
  for (const page of pages) {
    // prom-client's own metrics of Node have names that promtool frowns on.
    const ours = page.split('\n').filter((line) => !line.includes('postern_nodejs_'));
    expect(run('promtool', ['check', 'metrics'], `${ours.join('\n')}\n`)).toEqual({ status: 0, output: '' });
  }
});

test.each(readdirSync(deploy('systemd')))('systemd accepts %s, and rates it as well confined', (name) => {
  const unit = deploy('systemd', name);
  expect(run('systemd-analyze', ['verify', unit])).toEqual({ status: 0, output: '' });
  expect(run('systemd-analyze', ['security', '--offline=true', '--threshold=25', unit])).toMatchObject({
    status: 0,
  });
});
