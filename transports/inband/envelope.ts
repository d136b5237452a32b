// Builds the MADs of one class for one node. The layout is in mad.ts.
import {
  MAD_BYTES,
  MAD_VERSION,
  MadClass,
  MadMethod,
  MadOffset,
  PERMISSIVE_LID,
  dataOf,
  dataViewOf,
} from './mad.js';
import type { Route } from './names.js';

export interface Contents {
  readonly method: 'get' | 'set';
  readonly attribute: number;
  readonly modifier?: number;
  readonly data?: Uint8Array;
  /** In place of `data`, it writes straight into the MAD. */
  fill?(data: DataView): void;
}

export class Envelope {
  readonly madClass: number;
  readonly #mad = Buffer.alloc(MAD_BYTES);
  readonly #header = new DataView(this.#mad.buffer);
  readonly #data: Buffer;
  readonly #dataView: DataView;

  constructor(madClass: number, route: Route, key: bigint) {
    const mad = this.#mad;
    const isDirected = madClass === MadClass.smp && route.kind === 'directed';
    this.madClass = isDirected ? MadClass.directedSmp : madClass;
    mad.set([MAD_VERSION, this.madClass, MAD_VERSION]);
    mad.writeBigUInt64BE(key, MadOffset.key);
    if (isDirected) {
      mad.writeUInt8(route.ports.length, MadOffset.hopCount);
      mad.writeUInt16BE(PERMISSIVE_LID, MadOffset.directedLids);
      mad.writeUInt16BE(PERMISSIVE_LID, MadOffset.directedLids + 2);
      mad.set(route.ports, MadOffset.path + 1);
    }
    this.#data = dataOf(mad);
    this.#dataView = dataViewOf(mad);
  }

  /** The MAD is good until the next call. */
  enclose(contents: Contents, transaction: number): Buffer {
    const header = this.#header;
    header.setUint8(MadOffset.method, MadMethod[contents.method]);
    header.setUint32(MadOffset.transaction, transaction);
    header.setUint16(MadOffset.attribute, contents.attribute);
    header.setUint32(MadOffset.modifier, contents.modifier ?? 0);
    this.#data.fill(0);
    if (contents.data) this.#data.set(contents.data);
    contents.fill?.(this.#dataView);
    return this.#mad;
  }
}
