import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { inbandLab, watchMads } from '../../support/inband.js';
import { scratch } from '../../support/paths.js';
import { savedAs } from '../../support/saved-as.js';

const traits = { mKey: '0xfedcba9876543210', vsKey: '0x1122334455667788' };
const FILES = {
  guid2lid: '0x0002c90000000001 0x0001 0x0001\n\n0x0002c90000000002 0x0002 0x0003\n\n',
  guid2mkey: `0x0002c90000000001 0x0000000000000001\n\n0x0002c90000000002 ${traits.mKey}\n`,
  guid2vskey: `0x0002c90000000002 ${traits.vsKey}\n`,
};
const SETTINGS = '# mkey_enable = no\nmkey_enable = yes\nvskey_enable=yes\n';
const original = process.env;
t.afterEach(() => (process.env = original));

function configure(files, settings = SETTINGS, save = (text) => text) {
  const folder = scratch(files);
  writeFileSync(join(folder, 'mft.conf'), save(`${settings}sm_config_dir = ${folder}\n`));
  process.env = { ...original, MFTSH_MFT_CONF: join(folder, 'mft.conf') };
}

const { transport, subnet } = inbandLab('sim:cx5', traits);
const reaches = (name) => transport.open(name).access;

t.test("keys come from the subnet manager's files", async (t) => {
  t.throws(() => reaches('lid-3'), { code: 'no-device', hint: /sent no M_Key and no VS_Key/ });
  for (const form of Object.keys(savedAs(''))) {
    const save = (text) => savedAs(text)[form];
    const files = Object.entries(FILES).map(([name, text]) => [name, save(text)]);
    configure(Object.fromEntries(files), SETTINGS, save);
    t.strictSame(['lid-3', 'iblid-3'].map(reaches), ['mad-class-a', 'smp'], form);
  }
  const sent = watchMads(subnet);
  reaches('iblid-3');
  const keysAt = [24, 64].map((at) => `0x${sent[0].mad.toString('hex', at, at + 8)}`);
  t.strictSame(keysAt, [traits.mKey, traits.mKey]);
  const findings = JSON.stringify(transport.diagnose('lid-3'));
  t.match(findings, /the M_Key from \S+guid2mkey and the VS_Key from \S+guid2vskey/);
  t.notMatch(findings, /fedcba|112233/);
});

t.test('or from the environment, which a directed route needs', async (t) => {
  process.env = {
    ...original,
    MFTSH_IB_MKEY: traits.mKey,
    MTCR_IB_VKEY: traits.vsKey,
    MTCR_IB_SL: '5',
  };
  const sent = watchMads(subnet);
  t.strictSame(['lid-3', 'ibdr-0.1.2'].map(reaches), ['mad-class-a', 'directed-smp']);
  t.strictSame(
    sent.map(({ serviceLevel }) => serviceLevel),
    [5, 0],
  );
  process.env.MFTSH_IB_MKEY = `${traits.mKey}0`;
  t.throws(() => reaches('lid-3'), { message: /^MFTSH_IB_MKEY is not a 64-bit number$/ });
});

t.test('bad files are named, and their keys are not quoted', async (t) => {
  for (const [files, settings, message] of [
    [{ guid2lid: FILES.guid2lid }, SETTINGS, /guid2mkey: no such file/],
    [{ ...FILES, guid2mkey: '\n0x2 0xsecret' }, SETTINGS, /guid2mkey, line 2: expected 2 numbers$/],
    [FILES, 'mkey_enable = true\n', /mkey_enable must be yes or no/],
  ]) {
    configure(files, settings);
    t.throws(() => reaches('lid-3'), { code: 'bad-file', message });
  }
});
