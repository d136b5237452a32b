import { type ErrorCode, MftshError, hex } from '../contract/index.js';
import { decodeCmis } from './cmis.js';
import { Half } from './fields.js';
import type { ModuleReport, ModuleSource } from './report.js';
import { decodeSfp } from './sff8472.js';
import { decodeQsfp } from './sff8636.js';
import { IDENTIFIERS } from './standards.js';

const DECODERS = { 'SFF-8472': decodeSfp, 'SFF-8636': decodeQsfp, CMIS: decodeCmis };

/** Reads each half once, since reading clears latched flags. `name` is for messages. */
export function decodeModule(
  name: string,
  origin: Pick<ModuleReport, 'module' | 'source'>,
  source: ModuleSource,
): ModuleReport {
  const lower = new Half(source.lower());
  const identifier = lower.byte(0);
  const kind = IDENTIFIERS[identifier];
  const refuse = (code: ErrorCode, problem: string): never => {
    throw new MftshError(origin.source === 'file' ? 'bad-file' : code, `${name} ${problem}`);
  };
  if (!kind)
    return refuse(
      'unsupported',
      `has identifier ${hex(identifier, 2)}, which is not one of SFF-8472, SFF-8636 or CMIS`,
    );
  const missingPages: string[] = [];
  function half(page: string, bytes: Buffer | undefined): Half | undefined {
    if (!bytes) missingPages.push(page);
    return bytes && new Half(bytes);
  }
  const upper = (page: number): Half | undefined =>
    half(`${hex(page, 2).slice(2)}h`, source.upper(page));
  const decoded = DECODERS[kind.standard]({
    lower,
    upper,
    identity: () => upper(0) ?? refuse('io', 'lacks page 00h, which names the module'),
    diagnostics: () => half('A2h', source.diagnostics()),
  });
  const checksumOk = decoded.checksums.every(({ ok }) => ok);
  return { ...origin, ...kind, identifier, ...decoded, checksumOk, missingPages };
}
