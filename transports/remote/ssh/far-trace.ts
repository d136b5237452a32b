import type { TraceReader } from '../../core/target.js';

/** Many reads go into one reply, so that a slow link still keeps up with the kernel. */
const MOST_CHARACTERS = 1 << 20;
const FULL_READ = 1 << 15;
const TIMESTAMP = /\d+\.\d{6}(?=: +(?:mlx5_fw|fw_tracer): )/g;

/** Gives whole lines, timed by the client's clock: it orders them among its samples and marks. */
export function farReader(reader: TraceReader, clockShiftUs: number): TraceReader {
  const shifted = (seconds: string): string =>
    (Math.max(0, Math.round(Number(seconds) * 1e6) + clockShiftUs) / 1e6).toFixed(6);
  let partial = '';
  return {
    read(): string {
      let text = partial;
      let piece: string;
      do text += piece = reader.read();
      while (piece.length >= FULL_READ && text.length < MOST_CHARACTERS);
      const end = text.lastIndexOf('\n') + 1;
      partial = text.slice(end);
      return text.slice(0, end).replace(TIMESTAMP, shifted);
    },
    close: () => reader.close(),
  };
}
