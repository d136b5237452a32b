function plain(this: unknown, key: string, converted: unknown): unknown {
  // A Buffer has already been through its own toJSON by now, so look at the original.
  const value = (this as Record<string, unknown>)[key];
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  if (typeof value === 'bigint') return value.toString();
  if (value instanceof Map) return Object.fromEntries(value);
  if (value instanceof Set || ArrayBuffer.isView(value)) return [...(value as Iterable<unknown>)];
  if (value instanceof Error) return describeError(value);
  return converted === undefined || typeof converted === 'function' ? null : converted;
}

export function describeError(error: unknown): Record<'code' | 'message' | 'hint', unknown> {
  const { code, hint } = Object(error) as Record<string, unknown>;
  const message = error instanceof Error ? error.message : String(error);
  return { code: code ?? null, message, hint: hint ?? null };
}

/** One line: bytes as hex, BigInts as decimal strings, and null for what is unknown. */
export function toJsonLine(value: unknown): string {
  return JSON.stringify(value, plain);
}
