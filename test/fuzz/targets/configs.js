import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { bytesOf, hopsTo } from '../../../plugins/i2c/board.ts';
import { lookUpPath } from '../../../plugins/mcra/location.ts';
import { readAddressList } from '../../../plugins/mstdump/address-list.ts';
import { statePath } from '../../../transports/core/user-folders.ts';
import { addedDevices, makeStateFolder } from '../../../transports/file/added-devices.ts';
import { keysFor } from '../../../transports/inband/keys.ts';
import { restoreCard } from '../../../transports/sim/state.ts';
import { collect } from '../../support/lab.js';
import { scratch, scratchFile } from '../../support/paths.js';
import { fixtureText, fromJson, fromTexts, lab, session } from '../subjects.js';

const SAMPLER = `period = "10ms"
preset = "errors"
start = "heat > 80"
stop = "/link (up|down)/i"
before = 10

[sources]
heat = { read = "temperature", period = "1s" }
state = "0x1000.4:2"
received = "port1.rxPackets"
queue = { status = "0x2000.0:1", data = 0x2004, dwords = 2 }
`;

/** For a file that is found by its name. */
const placedAt = (place, read) => (path) => (copyFileSync(path, place), read());

export function parsers() {
  const card = session.open('sim:cx5');
  const folder = scratch({ guid2lid: '0x1 3 4\n', guid2mkey: '0x1 0x77\n' });
  const settings = `mkey_enable = yes\nsm_config_dir = "${folder}"\n`;
  function keysWith(path) {
    process.env.MFTSH_MFT_CONF = path;
    return keysFor({ kind: 'lid', lid: 3 });
  }
  const settingsFile = scratchFile('mft.conf', settings);
  const state = JSON.parse(fixtureText('sim-state-v1/card.json'));
  makeStateFolder();
  return {
    sampler: {
      make: fromTexts(SAMPLER),
      steps: [
        (config) =>
          collect(card.hwtrace.stream({ config, seconds: 0.001, timeout: 0.001 })).catch(
            unlessUntriggered,
          ),
      ],
    },
    board: {
      make: fromTexts(fixtureText('board-v1.toml')),
      steps: [(path) => hopsTo('marked', path).map(bytesOf)],
    },
    addresses: {
      make: fromTexts('# List\n0xf0014,4,\n0x1000,8,EMPTY\n0x2000,1,risky\n'),
      steps: [(path) => readAddressList(path, true)],
    },
    paths: {
      make: fromTexts('a.b 0x1000.4 2\nhw.id 0xf0014.0 16\n'),
      steps: [(path) => lookUpPath(path, 'hw.id')],
    },
    'mft.conf': {
      make: fromTexts('# Keys\nmkey_enable = no\nvskey_enable = "no"\nother = 1\n'),
      steps: [keysWith],
    },
    keys: {
      make: fromTexts('0x0002c90300001000 0x0003 0x0004\n\n0x1 5 5\n'),
      steps: [placedAt(join(folder, 'guid2lid'), () => keysWith(settingsFile))],
    },
    devices: {
      make: fromJson(JSON.parse(fixtureText('remote-devices-v1.json'))),
      steps: [placedAt(statePath('remote-devices.json'), () => addedDevices('remote'))],
    },
    card: {
      make: fromJson(state),
      steps: [
        placedAt(join(folder, 'card.json'), () =>
          restoreCard(lab.card(`sim:${state.chip},temp=40`), folder),
        ),
      ],
    },
  };
}

function unlessUntriggered(error) {
  if (error.code !== 'timeout') throw error;
}
