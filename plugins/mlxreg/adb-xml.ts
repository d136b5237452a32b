// Reads the vendor's register database. Source of the format: mstflint adb_parser/adb_parser.cpp.
import { createRequire } from 'node:module';
import { MftshError, decoderFor, messageOf, readUserFile } from '../contract/index.js';

export type Attributes = Partial<Record<(typeof KEPT)[number], string>>;

export interface AdbNode {
  readonly attributes: Attributes;
  readonly fields: Attributes[];
}

const KEPT = [
  'name',
  'descr',
  'size',
  'offset',
  'access',
  'enum',
  'subnode',
  'low_bound',
  'high_bound',
  'attr_is_union',
  'union_selector',
  'selected_by',
] as const;
const MAX_DATABASE_BYTES = 32 << 20;
const MAX_XML_DEPTH = 16;

/** A file that is really UTF-16 has no declaration that reads as ASCII. */
function xmlText(bytes: Buffer): string {
  const declared = /^<\?xml[^>]* encoding=["'](?!utf)([\w-]+)/i.exec(
    bytes.toString('latin1', 0, 200),
  );
  const decoder = declared ? new TextDecoder(declared[1]) : decoderFor(bytes);
  return decoder.decode(bytes).replace(/\r\n?/g, '\n');
}

export function readAdb(path: string): [name: string, node: AdbNode][] {
  const sax = createRequire(import.meta.url)('sax') as typeof import('sax');
  const parser = sax.parser(true);
  const nodes: [string, AdbNode][] = [];
  let depth = 0;
  parser.onerror = (error): never => {
    throw error;
  };
  parser.onclosetag = (): void => {
    depth--;
  };
  parser.onopentag = ({ name, attributes: all }): void => {
    if (++depth > MAX_XML_DEPTH) throw new Error(`it nests deeper than ${MAX_XML_DEPTH}`);
    const attributes = Object.fromEntries(
      KEPT.flatMap((key) => (all[key] ? [[key, all[key]]] : [])),
    ) as Attributes;
    if (name === 'node') nodes.push([attributes.name ?? '', { attributes, fields: [] }]);
    if (name === 'field') nodes.at(-1)?.[1].fields.push(attributes);
  };
  const bytes = readUserFile(path, 'the register database', MAX_DATABASE_BYTES);
  try {
    parser.write(xmlText(bytes)).close();
  } catch (cause) {
    const problem = messageOf(cause).replace(/\n.*/s, '');
    throw new MftshError('bad-file', `${path}, line ${parser.line + 1}: ${problem}`, { cause });
  }
  return nodes;
}
