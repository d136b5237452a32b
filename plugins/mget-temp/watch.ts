import {
  type TaskContext,
  type ValueOf,
  type View,
  stream,
  taskOptions,
  types,
} from '../contract/index.js';
import { type Sensor, allSensors } from './sensors.js';

interface WatchedSensor extends Sensor {
  /** Since the previous reading. */
  readonly changeC: number | null;
  readonly history: readonly number[];
}

const HISTORY = 60;
export const SENSOR_TYPE =
  'name: string; kind: string; index: number | null; temperatureC: number | null; peakC: number | null; thresholdC: number | null';

const options = taskOptions({
  period: { type: types.seconds, summary: 'Seconds between readings; 1 unless given.' },
  count: {
    type: types.integer(1, Number.MAX_SAFE_INTEGER),
    summary: 'Stop after so many readings.',
  },
});

async function* readings(
  context: TaskContext,
  { period = 1, count = Infinity }: ValueOf<typeof options> = {},
): AsyncGenerator<WatchedSensor[], void> {
  let state: WatchedSensor[] = [];
  for (let left = count, isFirst = true; ; isFirst = false) {
    if (!isFirst) await context.sleep(period * 1000);
    state = allSensors(context).map((sensor): WatchedSensor => {
      const { name, kind, index, temperatureC } = sensor;
      const before = state.find(
        (each) => each.name === name && each.kind === kind && each.index === index,
      );
      const earlier = before?.temperatureC ?? null;
      const changeC = temperatureC === null || earlier === null ? null : temperatureC - earlier;
      return {
        ...sensor,
        changeC,
        history: [before?.history ?? [], temperatureC ?? []].flat().slice(-HISTORY),
      };
    });
    yield state;
    if (--left === 0) return;
  }
}

export const watch = stream({
  summary: 'Reads every sensor again and again.',
  parameters: [options],
  returns: `{ ${SENSOR_TYPE}; changeC: number | null; history: number[] }[]`,
  permission: null,
  example: 'dev.temp.watch({ count: 1 })',
  view: 'watchedSensors',
  redraws: true,
  run: readings,
});

export const showWatched: View<WatchedSensor[]> = (
  sensors,
  { paint, safe, sparkline, table, columns },
) =>
  table(
    ['sensor', '°C', 'change', 'peak', 'limit', ''],
    sensors.map(({ name, temperatureC, changeC, peakC, thresholdC, history }) => {
      const isHot = (temperatureC ?? -Infinity) >= (thresholdC ?? Infinity);
      const now = (temperatureC?.toFixed(1) ?? '-').padStart(5);
      const change = changeC ? `${changeC > 0 ? '+' : ''}${changeC.toFixed(3)}` : '';
      return [
        safe(name),
        isHot ? paint.red(now) : changeC ? paint.inverse(now) : now,
        change,
        peakC?.toFixed(1) ?? '-',
        String(thresholdC ?? '-'),
        paint.cyan(sparkline(history, columns - 45)),
      ];
    }),
  );
