import { type TraceEvent, type View, type ViewKit, hex, safeLine } from '../contract/index.js';
import type { CaptureStatus } from './capture/capture.js';

type Styles = Pick<ViewKit, 'safe' | 'paint'>;

export function messageText(
  { kind, message, lost, cause }: TraceEvent,
  { safe, paint }: Styles,
): string {
  if (kind === 'loss') return paint.red(safe(message));
  if (kind !== 'message' && kind !== 'sample') return paint.yellow(safe(message));
  return (
    (lost ? paint.red(`[events lost in ${cause ?? ''}] `) : '') +
    (kind === 'sample' ? '= ' : '') +
    safe(message)
  );
}

export function eventLine(event: TraceEvent, styles: Styles): string {
  const { time, timestamp, pciAddress, source } = event;
  const { paint, safe } = styles;
  const place = [
    time?.toFixed(6) ?? [],
    pciAddress === null ? [] : safe(pciAddress.replace(/^0000:/, '')),
    timestamp === null ? [] : hex(timestamp, 12),
  ].flat();
  return [
    ...(place.length > 0 ? [paint.dim(place.join(' '))] : []),
    paint.cyan(safe(source)),
    messageText(event, styles),
  ].join(' ');
}

const same = (text: string): string => text;
export const PLAIN: Styles = {
  safe: safeLine,
  paint: { bold: same, dim: same, inverse: same, red: same, green: same, yellow: same, cyan: same },
};

/** For a file, which a terminal may show later. */
export const plainLine = (event: TraceEvent): string => eventLine(event, PLAIN);

export const showCapture: View<CaptureStatus | CaptureStatus[]> = (all, { safe, paint }) =>
  [all]
    .flat()
    .flatMap(({ id, state, ending, files, events, losses, dump, error, sampler }) =>
      [
        `Capture ${id} ${ending === null ? `is ${state}` : `${state} (${ending})`}: ${events} events, ${(losses > 0 ? paint.red : same)(`${losses} losses`)}, in ${safe(files.join(', '))}`,
        sampler?.samples
          ? `${sampler.samples} samples at ${sampler.rateHz} Hz, ${sampler.missed} missed; jitter ${sampler.jitterMedianUs} µs median, ${sampler.jitterP99Us} µs p99, ${sampler.jitterMaxUs} µs at most`
          : [],
        dump === null ? [] : `The snapshot is in ${safe(dump)}`,
        error === null ? [] : paint.red(safe(error)),
      ].flat(),
    )
    .join('\n') || 'No capture has run on this device.';
