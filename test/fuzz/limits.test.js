// Every limit in docs/formats.md is refused, by a process that has too little memory to ignore it.
import { readFileSync, truncateSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { crc32, deflateSync } from 'node:zlib';
import { zipSync } from 'fflate';
import t from 'tap';
import { buildFs2, relinked } from '../../plugins/firmware/image/fs2.ts';
import { bufferMedium } from '../../plugins/firmware/image/model.ts';
import { readImage } from '../../plugins/firmware/image/read.ts';
import { toBytes } from '../../transports/core/bits.ts';
import { needs, program } from '../support/needs.js';
import { ROOT, fixture, scratch, scratchFile } from '../support/paths.js';
import { inBackground, inServedLab, loopback } from '../support/remote-rig.js';
import { run } from '../support/run.js';
import { mfa, xz } from './archives.js';
import { simulatedSeed } from './images.js';
import { registerDatabase } from './register-database.js';
import { fixtureText } from './subjects.js';

const MIB = 1 << 20;
const CAP = 'ulimit -d $((512 << 10))';
const page = readFileSync(join(ROOT, 'docs/formats.md'), 'utf8');
const rows = [
  ...page
    .split(/^## /m)
    .find((part) => part.startsWith('Limits'))
    .matchAll(/^\| (.*?) +\| (\d.*?) +\|$/gm),
];
const LIMITS = new Map(rows.map(([, input, limit]) => [input, limit]));

/** `start`, and then zeros that take no room on the disk. */
function huge(name = 'huge', start = '') {
  const path = scratchFile(name, start);
  truncateSync(path, 3 * 2 ** 30);
  return path;
}
const holding = (contents) => scratchFile('input', contents);

const fs2 = await readImage(bufferMedium('seed', (await simulatedSeed('cx3pro')).data), {
  wants: 'all',
});
function fs2With(count, type, given) {
  const data = Buffer.concat([given], Math.ceil(given.length / 4) * 4);
  const section = {
    type,
    header: toBytes([type, data.length / 4, 0, 0]),
    bytes: data.length,
    data,
  };
  const kept = fs2.sections.filter((each) => each.type !== type);
  return holding(buildFs2(relinked(fs2, [...kept, ...Array(count).fill(section)])));
}

function zipClaiming(bytes) {
  const zip = Buffer.from(zipSync({ 'a.bin': new Uint8Array(16) }));
  zip.writeUInt32LE(bytes, zip.indexOf('PK\x01\x02') + 24);
  return holding(zip);
}

function snapshotWith(count, type, payload) {
  const old = readFileSync(fixture('snapshot-v1.mftsnap'));
  const record = [
    Buffer.from(type),
    toBytes([payload.length, crc32(payload, crc32(type))]),
    payload,
  ];
  const head = old.subarray(0, 24 + old.readUInt32BE(16));
  return holding(Buffer.concat([head, ...Array(count).fill(record).flat()]));
}
const zeroRun = (dwords) => Buffer.concat([toBytes([0, dwords])], 8 + dwords * 4);

const query = (path) => `mftsh flint -i ${path} q`;
const evaluate = (code) => `mftsh -d sim:cx5 -e "${code}"`;
const describe = (database) => evaluate(`dev.reg.describe('HEAT', { database: '${database}' })`);
const trace = (path, strings) =>
  evaluate(`openTrace('${path}'${strings ? `, { strings: '${strings}' }` : ''}).trace.stream()`);
const dump = (path) => evaluate(`openDump('${path}')`);
const withState = (name, command) =>
  `XDG_STATE_HOME=${dirname(dirname(huge(`mftsh/${name}`)))} ${command}`;
const field = (rest) => ({ heat: [`name="x" offset="0x0.0" size="0x4.0" ${rest}`] });

const COMMANDS = {
  'An image, archive or backup': () => query(huge()),
  'What an `.xz` unpacks to': () =>
    `head -c 129M /dev/zero | xz -0 -T1 -C none >a.xz; ${query('a.xz')}`,
  'What a `.zip` unpacks to': () => query(zipClaiming(2 ** 31)),
  'Members of a `.zip`': () =>
    query(
      holding(
        zipSync(
          Object.fromEntries(
            Array.from({ length: 257 }, (_, at) => [`${at}.txt`, new Uint8Array(1)]),
          ),
        ),
      ),
    ),
  'Archives within archives': () => query(holding(xz(xz(xz(Buffer.alloc(4)))))),
  'The index of an `.mfa`': () => {
    const spoil = (part) => (part.includes('MT_1') ? Buffer.alloc(17 * MIB) : part);
    return query(holding(mfa(Buffer.alloc(4), 'MT_1', { packs: true, spoil })));
  },
  'Sections of an FS2 image': () => query(fs2With(4097, 8, Buffer.alloc(0))),
  'The `.ini` inside an image': () =>
    `mftsh flint -i ${fs2With(1, 9, deflateSync(Buffer.alloc(17 * MIB)))} dc`,
  'An `.ini` file': () =>
    `mftsh mlxburn -dev sim:cx3pro -fw a.mlx -conf_dir ${dirname(huge('a.ini'))}`,
  'An expansion ROM': () => `mftsh flint -d sim:cx3pro brom ${huge()}`,
  'Binary VPD': () => `mftsh flint -d sim:cx5 set_vpd ${holding(Buffer.alloc(0x8004, 0x82))}`,
  'A VPD keyword file': () => `mftsh mlxburn -dev sim:cx5 -vpd_prog_rw ${huge()}`,
  'A register database': () => describe(huge()),
  'Its XML elements': () => describe(holding('<a>'.repeat(1e5))),
  'Its nodes within nodes': () => describe(holding(registerDatabase(field('subnode="heat"')))),
  'Fields of one register': () =>
    describe(holding(registerDatabase(field('low_bound="0" high_bound="4000000000"')))),
  'A line of a trace capture': () => trace(huge('a', fixtureText('capture-v1.mftrace'))),
  'A line of trace text': () => trace(huge('a', 'mlx5_fw: ')),
  'A devlink trace': () => trace(huge('a', '{"dump fw traces":\n')),
  'A raw trace ring': () => trace(huge(), fixture('strings-v1.json')),
  'A string database': () => trace(holding(Buffer.alloc(256)), huge()),
  'Dwords of a dump': () => dump(snapshotWith(17, 'CRSP', zeroRun(1 << 20))),
  'Separate ranges of a dump': () =>
    dump(snapshotWith(9, 'CRSP', Buffer.alloc(12 << 18, zeroRun(1)))),
  'Registers of a snapshot': () => dump(snapshotWith(9, 'AREG', Buffer.alloc(8 * MIB))),
  'A line of dump text': () => dump(huge()),
  'An address list': () => `mftsh mstdump --list ${huge()} sim:cx5`,
  'A path file of `mcra -a`': () => `mftsh mcra -a ${huge()} sim:cx5 hw.id`,
  'A multicast table': () => `mftsh mlxmcg -f ${huge()}`,
  'A module dump': () => `mftsh module --from ${huge()}`,
  'A line of a recording': () => `mftsh -d replay:${huge()} -e 1`,
  'A TOML file': () => evaluate(`dev.hwtrace.stream({ config: '${huge()}' })`),
  'A script or plugin source': () => `mftsh run --sim ${huge('a.ts')}`,
  "A script's read or write": () => {
    const script = scratchFile('a.js', "(await import('node:fs')).readFileSync(args[0])");
    const input = huge();
    return `mftsh run --sim --read ${dirname(input)} ${script} ${input}`;
  },
  'A line of piped input': () => `mftsh --sim <${huge()}`,
  'A topology file': () => `mftsh mst ib add --topo-file ${huge()}`,
  'A line of a topology file': () => `mftsh mst ib add --topo-file ${holding('x'.repeat(1025))}`,
  '`mft.conf` or a key file': () => `MFTSH_MFT_CONF=${huge()} mftsh mcra lid-3 0xf0014`,
  'The list of added devices': () =>
    withState('remote-devices.json', 'mftsh mst remote del ssh://far'),
  'The record of a server': () => withState(`server-${hostname()}.json`, 'mftsh mst server stop'),
  "A simulated card's state": () =>
    `mftsh mcra sim:cx3pro,state=${dirname(huge('card.json'))} 0xf0014`,
};
const SERVERS = ['A message to our mtserver', 'A line to `serve --stdio`'];

const capped = (command) => run('bash', ['-c', `${CAP}; ${command}`], { cwd: scratch() });
const figureOf = (input) => LIMITS.get(input).replaceAll(',', '').replace(' deep', '');

t.strictSame([...LIMITS.keys()], [...Object.keys(COMMANDS), ...SERVERS], 'each row has its test');
t.match(capped('node -e "Buffer.alloc(2 ** 30)"').stderr, /allocation failed/, 'the cap holds');

for (const [input, command] of Object.entries(COMMANDS)) {
  t.test(input, input.includes('.xz') ? needs(program('xz', 'xz-utils')) : {}, async (t) => {
    const { status, stdout, stderr } = capped(command());
    t.equal(status, 1);
    t.match(
      stdout + stderr,
      new RegExp(`(over|limit of|most|than|within|up to) ${figureOf(input)}\\b`),
    );
  });
}

t.test(SERVERS[0], needs(loopback), async (t) => {
  const asking = (length) =>
    `exec 3<>/dev/tcp/127.0.0.1/23108; printf 'V%${length - 1}s\\0' >&3; read -r -d '' -u 3 reply; echo "$reply"`;
  const most = parseInt(figureOf(SERVERS[0]));
  const start = `${CAP}; ${inBackground('mftsh serve --mtserver -d $LOCAL')}\nwait_for 'listening :23108'`;
  const { fits, over } = inServedLab(
    ['sim:cx5'],
    { fits: asking(most), over: asking(most + 1) },
    { start },
  );
  t.strictSame([fits.stdout, over.stdout], ['O 1.4\n', 'E Message too long\n']);
});

t.test(SERVERS[1], async (t) => {
  const repliesAfter = (mebibytes) =>
    capped(
      `{ head -c ${mebibytes}M /dev/zero; echo; echo '{"op":"quit"}'; } | mftsh serve --stdio`,
    );
  t.match(repliesAfter(1), { status: 0, stdout: /no request that.*\n\{\}\n$/ });
  t.match(repliesAfter(parseInt(figureOf(SERVERS[1])) + 1), {
    status: 0,
    stdout: /^\nmftsh-serve 1\n$/,
  });
});
