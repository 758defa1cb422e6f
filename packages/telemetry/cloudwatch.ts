import { register, type MetricValueWithName } from 'prom-client';

const EVERY_MS = 60_000;
/** CloudWatch charges by the metric, so those of Node itself and of single buckets are left out. */
const LEFT_OUT = /^postern_(process|nodejs)_|_bucket$/;

/**
 * Prints the metrics to standard output in Embedded Metric Format, a line for each series, once a minute.
 * Counters give their rise since the last line. The returned function prints the last of that, for a stop.
 */
export function reportToCloudWatch(namespace: string, part: string): () => Promise<void> {
  const reported = new Map<string, number>();

  async function report({ withGauges }: { withGauges: boolean }): Promise<void> {
    for (const { name, type } of register.getMetricsAsArray()) {
      const isGauge = String(type) === 'gauge';
      if (isGauge && !withGauges) continue;
      const values: MetricValueWithName<string>[] =
        (await register.getSingleMetric(name)?.get())?.values ?? [];
      for (const { metricName = name, labels, value } of values) {
        if (LEFT_OUT.test(metricName)) continue;
        const series = metricName + JSON.stringify(labels);
        const amount = isGauge ? value : value - (reported.get(series) ?? 0);
        reported.set(series, value);
        const dimensions = { part, ...labels };
        const directive = {
          Namespace: namespace,
          Dimensions: [Object.keys(dimensions)],
          Metrics: [{ Name: metricName, Unit: unitOf(metricName) }],
        };
        const _aws = { Timestamp: Date.now(), CloudWatchMetrics: [directive] };
        process.stdout.write(`${JSON.stringify({ _aws, ...dimensions, [metricName]: amount })}\n`);
      }
    }
  }

  setInterval(() => void report({ withGauges: true }).catch(() => {}), EVERY_MS).unref();
  // Some gauges ask Redis, which is closed by then.
  return () => report({ withGauges: false });
}

function unitOf(name: string): string {
  if (/_seconds(_sum)?$/.test(name)) return 'Seconds';
  return name.includes('_bytes') ? 'Bytes' : 'Count';
}
