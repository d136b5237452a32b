import type { Catalog } from '../../plugins/runtime/catalog.js';

/** The vendor's commands and register that carry the secure-host key. */
const KEY_WORDS = /\b(set_key|hw_access|MLOCK|0x402d)\b|--?\w*key\b|\b(access)?key\s*[:=]/i;

/** Whether a typed line may hold an access key, and so must not be kept. */
export function mayHoldKey(catalog: Catalog, line: string): boolean {
  const takesKey = catalog
    .allOperations()
    .filter(([, , { parameters }]) =>
      parameters.some(
        ({ type }) =>
          type.secret ?? Object.values(type.fields ?? {}).some((field) => field.type.secret),
      ),
    );
  return (
    KEY_WORDS.test(line) || takesKey.some(([object, name]) => line.includes(`${object}.${name}`))
  );
}
