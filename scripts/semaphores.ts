#!/usr/bin/env -S mftsh run
// Finds a stuck semaphore, and says how to free it. It frees none itself. Exits 1 if one is stuck.
interface Finding {
  device: string;
  semaphore: string;
  state: 'free' | 'stuck' | 'unknown';
  detail: string | null;
}

/**
 * Each probe needs its semaphore and those before it, waits 2.5 s for a live holder, and says
 * whether it has had the semaphore.
 */
const PROBES: [semaphore: string, probe: (name: string) => boolean][] = [
  ['gateway', (name) => open(name).info.access !== 'bar'],
  ['command', (name) => Number.isFinite(open(name).temp.read())],
  ['flash', (name) => open(name).flash.info().route === 'gateway'],
];

function examine(device: string): Finding[] {
  let blocked = false;
  return PROBES.map(([semaphore, probe]): Finding => {
    const unknown = (detail: string): Finding => ({ device, semaphore, state: 'unknown', detail });
    if (blocked) return unknown('Free the one above first.');
    try {
      if (!probe(device)) return unknown('The card is reached without it.');
    } catch (error) {
      if (!(error instanceof MftshError)) throw error;
      blocked = error.code === 'semaphore-held';
      const detail = `${error.message}. ${error.hint ?? ''}`.trim();
      if (blocked) return { device, semaphore, state: 'stuck', detail };
      // Firmware that could refuse the question was reached, so its semaphore is free.
      if (!error.message.includes('refuses MTMP')) return unknown(detail);
    }
    return { device, semaphore, state: 'free', detail: null };
  });
}

const findings = devices.flatMap(({ name }) => examine(name));
if (findings.length === 0) throw new Error('there is no card to examine');
print(findings);
exit(findings.some(({ state }) => state === 'stuck') ? 1 : 0);
