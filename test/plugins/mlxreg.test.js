import { chmodSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { accessesOf, openSim } from '../support/lab.js';
import { mstflint, needs } from '../support/needs.js';
import { scratch, scratchFile } from '../support/paths.js';
import { mftsh } from '../support/run.js';
import { savedAs } from '../support/saved-as.js';

const adb = (fields, more = '') => `<?xml version="1.0"?>
<NodesDefinition>
<node name="access_reg_summary_ctrl_ext"><field name="id" enum="HEAT=0x900a" offset="0x0.0" size="0x0.16"/></node>
<node name="access_reg_summary_ext" attr_is_union="1"><field name="heat" subnode="heat" selected_by="HEAT" offset="0x0.0" size="0x20.0"/></node>
<node name="heat">${fields}</node>${more}
</NodesDefinition>
`;
const SMALL =
  adb(`<field name="now" descr="In eighths &amp; signed" access="RO" offset="0x4.0" size="0x0.16"/>
  <field name="letter" access="RO" low_bound="0" high_bound="4" offset="0x18.24" size="0x5.0"/>`);

t.test('a database of its own, however it was saved', async (t) => {
  const { dev } = openSim(t, 'sim:cx5');
  for (const [how, bytes] of Object.entries(savedAs(SMALL))) {
    const database = scratchFile('a.adb', bytes);
    const letters = [...Buffer.from('asic\0')].map((code, at) => [`letter[${at}]`, code]);
    t.strictSame(
      dev.reg.get('heat', {}, { database }),
      { now: 376, ...Object.fromEntries(letters) },
      how,
    );
    t.has(dev.reg.list('& SIGNED', { database }), [{ name: 'HEAT', matches: ['now'] }]);
  }
  const cases = [
    ['<a><b></a>', /line 1: Unexpected close tag/],
    ['<a/>', /lists no access registers/],
    [adb('<field name="a" subnode="heat" offset="0x0.0" size="0x4.0"/>'), /nests deeper than 32/],
    [adb('<field name="a" subnode="gone" offset="0x0.0" size="0x4.0"/>'), /lacks node gone/],
    [
      adb(
        '<field name="a" low_bound="0" high_bound="999999999" offset="0x0.0" size="0xee6b2800.0"/>',
      ),
      /over 65536 fields/,
    ],
  ];
  for (const [text, message] of cases)
    t.throws(() => dev.reg.get('HEAT', {}, { database: scratchFile('a.adb', text) }), {
      code: 'bad-file',
      message,
    });
});

t.test('the parsed form is cached, until the file changes or others could write it', async (t) => {
  const [database, env] = [scratchFile('a.adb', SMALL), { XDG_CACHE_HOME: scratch() }];
  const first = () =>
    Object.keys(
      JSON.parse(
        mftsh(['mlxreg', '-d', 'sim:cx5', '-a', database, '--reg_name', 'HEAT', '-g', '--json'], {
          env,
        }).stdout,
      ),
    )[0];
  t.equal(first(), 'now');
  const folder = join(env.XDG_CACHE_HOME, 'mftsh');
  const cache = join(folder, readdirSync(folder)[0]);
  writeFileSync(cache, readFileSync(cache, 'utf8').replace('"now"', '"cached"'));
  t.equal(first(), 'cached');
  chmodSync(cache, 0o666);
  t.equal(first(), 'now');
  writeFileSync(database, SMALL.replace('"now"', '"new"'));
  t.equal(first(), 'new');
});

t.test('with no database, the built-in registers work', async (t) => {
  const env = { MFTSH_VENDOR_DATA: scratch() };
  const code =
    "[dev.reg.get('MTMP').temperature, Object.keys(dev.reg.get('PPCNT', { local_port: 1, grp: 0x16 }))]";
  t.strictSame(JSON.parse(mftsh(['--sim', '--json', '-e', code], { env }).stdout), [
    376,
    [
      'grp',
      'local_port',
      'phy_symbol_errors_high',
      'phy_symbol_errors_low',
      'phy_corrected_bits_high',
      'phy_corrected_bits_low',
    ],
  ]);
  t.match(
    mftsh(['--sim', '-e', "dev.reg.get('PTYS')"], { env }).stderr,
    /Install the mstflint package/,
  );
});

t.test(
  'only the live member of a union, chosen by number or enum name',
  needs(mstflint),
  async (t) => {
    const { dev } = openSim(t, 'sim:cx5');
    const counters = dev.reg.get('PPCNT', { local_port: 1, grp: 'InfiniBand_Port_Counters' });
    t.has(counters, { grp: 0x20, port_rcv_errors: 0 });
    t.notOk('a_frames_received_ok_low' in counters);
    const shown = mftsh(['--sim', '-e', "dev.reg.get('PAOS', { local_port: 1 })"]).stdout;
    t.match(shown, /^oper_status +0x00\[3:0\] +0x1 +1 +up$/m);
  },
);

t.test('a set changes only the named fields', async (t) => {
  const { dev } = openSim(t, 'sim:cx5');
  const change = { sensor_index: 64, temperature_threshold_hi: 600 };
  t.throws(() => dev.reg.set('MTMP', change), { code: 'permission' });
  t.has(dev.reg.set('MTMP', change, { dryRun: true }), change);
  t.equal(dev.reg.get('MTMP', { sensor_index: 64 }).temperature_threshold_hi, 560);
  dev.allow('write');
  dev.reg.set('MTMP', change);
  t.has(dev.reg.get('MTMP', { sensor_index: 64 }), { ...change, temperature_threshold_lo: 480 });
  t.equal(dev.reg.get('MTMP').temperature_threshold_hi, 840);
});

t.test('a wrong field is refused before any access', needs(mstflint), async (t) => {
  const { dev, card } = openSim(t, 'sim:cx5');
  const before = accessesOf(card);
  const cases = [
    [() => dev.reg.get('NOPE'), /no register is known as NOPE/],
    [() => dev.reg.get('MTMP', { sensor: 1 }), /has no field sensor/],
    [() => dev.reg.get('MTMP', { sensor_index: 0x1000 }), /has 12 bits/],
    [() => dev.reg.get('PPCNT', { local_port: 1, clr: 1 }), /needs the "write" permission/],
    [() => dev.reg.raw(0x5008, Uint8Array.of(0, 1, 0, 0, 0x80)), /needs the "write" permission/],
    [() => dev.reg.set('MTMP', { temperature: 1 }), /is RO/],
    [() => dev.reg.set('PTER', { error_page: 0, error_count: 1 }), /has no field error_count/],
    [() => dev.reg.set('MTMP', { sensor_index: 1 }), /no field of MTMP is given/],
  ];
  for (const [work, message] of cases) t.throws(work, { message });
  t.equal(accessesOf(card), before);
});
