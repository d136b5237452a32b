// Synthetic traces, made from the published layouts. No real capture is public.
import { collect, labSession } from './lab.js';

export const traceLine = (
  n,
  message = `event ${n}`,
  { lost = 0, card = '0000:03:00.0', ticks = n, since = 100 } = {},
) =>
  ` kworker/u8:1-9 [002] ..... ${(since + n / 1e6).toFixed(6)}: mlx5_fw: ${card} [0x${ticks.toString(16)}] ${lost} [0xb0] ${message}\n`;

export const traceText = (count) => Array.from({ length: count }, (_, n) => traceLine(n)).join('');

export const openSaved = (files, options) =>
  labSession().session.openWith('openTrace', [files, options]);

export const eventsOf = (files, { strings, ...options } = {}) =>
  collect(openSaved(files, { strings }).trace.stream(options));

export const messagesOf = async (...args) =>
  (await eventsOf(...args)).map(({ message }) => message);
