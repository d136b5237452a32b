// Runs of flash addresses.

export interface Range {
  readonly address: number;
  readonly bytes: number;
}

export interface Extent {
  readonly address: number;
  readonly data: Buffer;
}

export const rangeOf = ({ address, data }: Extent): Range => ({ address, bytes: data.length });
export const endOf = ({ address, bytes }: Range): number => address + bytes;
export const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit;
export const sum = (values: readonly number[]): number =>
  values.reduce((total, each) => total + each, 0);

/** The first of `ranges` that shares a byte with any of `others`. */
export function firstOverlap(
  ranges: readonly Range[],
  others: readonly Range[],
): Range | undefined {
  return ranges.find((range) =>
    others.some(
      (other) => Math.max(range.address, other.address) < Math.min(endOf(range), endOf(other)),
    ),
  );
}

/** Splits a range at each multiple of `unit`. */
export function* pieces({ address, bytes }: Range, unit: number): Generator<Range> {
  for (let at = address; at < address + bytes;) {
    const length = Math.min(unit - (at % unit), address + bytes - at);
    yield { address: at, bytes: length };
    at += length;
  }
}

export function split(extent: Extent, unit: number): Extent[] {
  return [...pieces(rangeOf(extent), unit)].map(({ address, bytes }) => ({
    address,
    data: extent.data.subarray(address - extent.address, address - extent.address + bytes),
  }));
}

/** Where an offset into an image lies, if the image takes every other chunk from `start` on. */
export function physical(offset: number, start: number, chunkBytes: number | null): number {
  return start + offset + (chunkBytes === null ? 0 : offset - (offset % chunkBytes));
}

export function striped(extent: Extent, start: number, chunkBytes: number | null): Extent[] {
  return split(extent, chunkBytes ?? Infinity).map(({ address, data }) => ({
    address: physical(address, start, chunkBytes),
    data,
  }));
}

/** One buffer, erased wherever no extent lies. */
export function assemble(
  extents: readonly Extent[],
  bytes = Math.max(0, ...extents.map((each) => endOf(rangeOf(each)))),
): Buffer {
  const whole = Buffer.alloc(bytes, 0xff);
  for (const { address, data } of extents) whole.set(data, address);
  return whole;
}
