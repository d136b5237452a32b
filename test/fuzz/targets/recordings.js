import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Session } from '../../../plugins/runtime/session.ts';
import { Recorder } from '../../../transports/recording/format.ts';
import { openObserved } from '../../../transports/recording/observe.ts';
import { ReplayTransport } from '../../../transports/recording/replay.ts';
import { scratch } from '../../support/paths.js';
import { jsonLines } from '../../support/run.js';
import { fromJson, session } from '../subjects.js';

/** Each is recorded alone, so that an early difference hides no other. */
const RUNS = {
  cr: ['sim:cx5', ({ cr }) => [cr.read(0xf0014), cr.readBlock(0xf0014, 2), cr.write(0x1000, 1)]],
  registers: ['sim:cx5', ({ temp, module }) => [temp.sensors(), module.read(1)]],
  commands: ['sim:cx3pro', ({ flash }) => flash.read(0, 16, { useFirmware: true })],
  i2c: ['sim:cx5', ({ i2c }) => i2c.scan()],
  vpd: ['sim:cx5', ({ vpd }) => vpd.read()],
};

async function runOn(transport, name, use) {
  const own = new Session(session.catalog, [transport], ['write']);
  try {
    own.devices();
    await use(own.open(name));
  } finally {
    own.close();
    transport.finish?.();
  }
}

export async function parsers() {
  const all = {};
  const [simulator] = session.transports;
  for (const [parser, [card, use]] of Object.entries(RUNS)) {
    const path = join(scratch(), 'run.jsonl');
    const { record } = new Recorder(path, (error) => {
      throw error;
    });
    const open = (name) => openObserved(name, () => simulator.open(name), record);
    await runOn({ ...simulator, open }, card, use);
    const [header, ...lines] = jsonLines(readFileSync(path, 'utf8'));
    all[parser] = {
      make: fromJson({ ...header, started: '' }, ...lines),
      steps: [(input) => runOn(new ReplayTransport(`replay:${input}`), card, use)],
    };
  }
  return all;
}
