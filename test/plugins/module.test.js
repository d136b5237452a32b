import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { mciaSource } from '../../plugins/module/mcia-source.ts';
import { runCommand } from '../support/command.js';
import { i2cTarget, openOverI2c } from '../support/i2c-lab.js';
import { labSession, openSim } from '../support/lab.js';
import { needs, program, samples } from '../support/needs.js';
import { fixture, sample, scratch, scratchFile } from '../support/paths.js';
import { mftsh, run } from '../support/run.js';
import { savedAs } from '../support/saved-as.js';

delete process.env.MFTSH_BOARD;
const { session, lab } = labSession();
const fromPath = (path) => session.openWith('openModule', [path]).module.read();
const fromBytes = (bytes) => fromPath(scratchFile('dump', bytes));
const contents = (report) => ({ ...report, module: null, source: null });
const lanesWith = ({ alarms }, level) =>
  alarms
    .filter((each) => each.quantity === 'rxPowerMw' && each.level === level)
    .map(({ lane }) => lane);
const LEVELS = ['highAlarm', 'lowAlarm', 'highWarning', 'lowWarning'];

/** The samples' own table: vendor, part, serial, °C, V, and lane 1's bias, TX and RX. */
const EXPECTED = {
  'sfp-flexoptix-10g-sr.bin': [
    'FLEXOPTIX',
    'P.8596.02',
    'F79D002',
    18.406,
    3.3438,
    5.54,
    0.5119,
    0.6642,
  ],
  'sfp-fiberstore-dwdm-80km.bin': [
    'FIBERSTORE',
    'DWDM-SFP10G-80',
    'D87C3000362',
    33.645,
    3.3479,
    67.434,
    1.1105,
    0.0956,
  ],
  'sfp-dwdm-id0b.bin': [
    'Pro 10 Optix',
    'HUA-SFP-10G-DWDM',
    'INEBA0060061',
    34.512,
    3.3722,
    86.376,
    1.425,
    0.0331,
  ],
  'qsfp28-innolight-sr4.bin': [
    'INNOLIGHT',
    'TR-FC85S-N00',
    'INKAP3224117',
    34.691,
    3.3915,
    5.786,
    1.1083,
    0.7981,
  ],
  'qsfp56-mellanox-mcp1650-dac.bin': ['Mellanox', 'MCP1650-V001E30', 'MT2010VS08329', null, null],
  'cmis-mellanox-mcp1660-dac.bin': ['Mellanox', 'MCP1660-W00AE30', 'MT2019VS04795', null, null],
  'qsfp28-cwdm4': ['FACETEST', 'FTL410QE2C', 'MRE01B0', 31.016, 3.2989, 10.28, 1.6705, 0.4643],
  'cmis-200g-fr4': ['FACETEST', null, null, 40.27, 3.302, 48.442, 2.13, 0.4032],
};

/** A sample as the memory of a simulated module, which starts on page 0. */
function memoryOf(path) {
  if (path.endsWith('.bin')) {
    const bytes = readFileSync(path);
    const half = (index) => bytes.subarray(128 * index, 128 * (index + 1));
    return {
      lower: half(0),
      pages: new Map([[0, half(1)]]),
      ...(/sfp-/.test(path) && { diagnostics: half(2) }),
    };
  }
  const pages = readdirSync(path).filter((name) => name.startsWith('page'));
  return {
    lower: readFileSync(join(path, 'lower.bin')).fill(0, 126),
    pages: new Map(
      pages.map((name) => [parseInt(name.slice(4), 16), readFileSync(join(path, name))]),
    ),
  };
}

t.test(
  'the samples, from their files, through MCIA and on a raw bus',
  needs(samples),
  async (t) => {
    const { dev, card } = openSim(t, 'sim:cx5', { allow: ['write'] });
    const reports = {};
    for (const [name, expected] of Object.entries(EXPECTED)) {
      const report = (reports[name] = fromPath(sample(`modules/${name}`)));
      const { vendor, partNumber, serialNumber, temperatureC, voltageV, lanes } = report;
      const first = lanes
        .slice(0, 1)
        .flatMap((lane) => [lane.txBiasMa, lane.txPowerMw, lane.rxPowerMw]);
      t.strictSame(
        [
          vendor,
          partNumber,
          serialNumber,
          temperatureC && Number(temperatureC.toFixed(3)),
          voltageV,
          ...first,
        ],
        expected,
        name,
      );
      t.equal(report.checksumOk, true);
      card.modules[0] = memoryOf(sample(`modules/${name}`));
      for (const via of ['mcia', 'i2c'])
        t.strictSame(contents(dev.module.read(0, { via })), contents(report), via);
    }
    const { 'qsfp28-cwdm4': cwdm4, 'cmis-200g-fr4': fr4 } = reports;
    t.strictSame(
      LEVELS.map((level) => lanesWith(cwdm4, level)),
      [
        [1, 3],
        [1, 2, 3],
        [3, 4],
        [2, 3, 4],
      ],
    );
    t.strictSame(
      LEVELS.map((level) => lanesWith(fr4, level)),
      [
        [2, 4],
        [1, 2, 4],
        [3, 4],
        [1, 3, 4],
      ],
    );
    t.strictSame(
      [cwdm4.identifier, ...Object.values(cwdm4.thresholds.temperatureC)],
      [0x0d, 75, -5, 70, 0],
    );
    t.strictSame(fr4.cmis, { revision: '4.0', state: 'ready', firmwareVersion: '2.7' });
    t.strictSame(
      fr4.lanes.filter(({ rxLos }) => rxLos).map(({ lane }) => lane),
      [1, 3],
    );
    t.equal(reports['cmis-mellanox-mcp1660-dac.bin'].cmis.revision, '3.0');
    const innolight = reports['qsfp28-innolight-sr4.bin'];
    t.has(innolight, {
      vendorOui: '44:7c:7f',
      revision: '1A',
      date: '2020-04-29',
      wavelengthNm: 850,
      missingPages: ['03h'],
    });
    t.strictSame(
      innolight.lanes.map(({ rxPowerDbm }) => rxPowerDbm),
      [-0.98, -0.82, -0.9, -0.56],
    );
  },
);

t.test('through firmware', async (t) => {
  const { dev, card } = openSim(t, 'sim:cx5');
  const optical = dev.module.read();
  t.has(optical, {
    module: 0,
    source: 'mcia',
    standard: 'SFF-8636',
    temperatureC: 38.25,
    voltageV: 3.295,
    checksumOk: true,
  });
  t.has(optical.lanes[3], {
    lane: 4,
    txBiasMa: 7.3,
    txPowerMw: 0.93,
    rxPowerMw: 0.83,
    rxPowerDbm: -0.81,
  });
  t.strictSame(optical.thresholds.voltageV, {
    highAlarm: 3.63,
    lowAlarm: 2.97,
    highWarning: 3.465,
    lowWarning: 3.135,
  });
  t.strictSame(
    openOverI2c(t, 'sim:cx5').dev.module.read(0),
    optical,
    'firmware is also reached over I2C',
  );
  const { temperatureC, lanes, wavelengthNm, thresholds } = dev.module.read(1);
  t.strictSame(
    [temperatureC, lanes, wavelengthNm, thresholds],
    [null, [], null, null],
    'a passive cable',
  );

  const { registers } = i2cTarget(card).capabilities;
  const small = {
    maxBytes: () => 44,
    access: (request) => (t.equal(request.data.length, 44), registers.access(request)),
  };
  t.strictSame(
    mciaSource('module', small, 0).upper(3),
    card.modules[0].pages.get(3),
    'in the room of an SMP',
  );

  card.modules[1] = null;
  t.throws(() => dev.module.read(1), {
    code: 'no-device',
    message: /module 1 of sim:cx5 is not plugged in/,
  });
  t.throws(() => dev.module.read(2), { code: 'no-device', message: /does not exist/ });
  t.throws(() => openSim(t, 'sim:cx3pro').dev.module.read(0), {
    code: 'unsupported',
    hint: /--from/,
  });
});

t.test('on a raw bus', async (t) => {
  const { dev, card, session } = openOverI2c(t, 'sim:cx7', { chip: 'none' });
  const warnings = [];
  session.hooks.warn = (text) => warnings.push(text);
  t.has(dev.module.read(), {
    partNumber: 'SIM-QSFP112-SR4',
    temperatureC: 38.25,
    missingPages: ['01h', '02h', '11h'],
  });
  t.match(warnings, [/--allow write/]);
  const { lower, pages } = card.modules[0];
  lower[127] = 2;
  t.throws(() => dev.module.read(), { code: 'permission' }, 'another page is not taken for page 0');
  dev.allow('write');
  pages.get(1)[160 - 128] |= 0x10;
  const report = dev.module.read();
  t.has(report, { missingPages: [], wavelengthNm: 850, checksumOk: false });
  t.strictSame(
    [report.lanes[0].txBiasMa, report.thresholds.txBiasMa.highAlarm],
    [28, 48],
    'bias times 4',
  );
  t.equal(lower[127], 2, 'the page is put back');
  t.throws(() => dev.module.read(1), { hint: /--board/ });
  t.has(dev.module.read(1, { board: fixture('board-v1.toml') }), {
    module: 1,
    partNumber: 'SIM-QSFP28-DAC',
  });
});

t.test('an SFP with external calibration, and flags', async (t) => {
  const bytes = Buffer.alloc(512);
  const a2 = bytes.subarray(256);
  bytes[0] = 3;
  bytes.set([0x50, 0x80], 92);
  bytes.write('\x1b[2J', 20);
  [0, 0, 0.5, 2, 10].forEach((factor, index) => a2.writeFloatBE(factor, 56 + 4 * index));
  a2.write('0180fff6' + '02000064' + '0100ff00' + '00800000', 76, 'hex');
  a2.write('f600' + 'fde8' + '03e8' + '01f4' + '0064', 96, 'hex');
  a2.write('0200' + '4080' + '0000' + '0940', 110, 'hex');
  const report = fromBytes(bytes);
  t.has(report, { temperatureC: -11, voltageV: 3.25, checksumOk: false });
  t.has(report.lanes[0], {
    txBiasMa: 2.98,
    txPowerMw: 0.11,
    rxPowerMw: 0.521,
    rxLos: true,
    txFault: false,
  });
  t.strictSame(
    report.alarms.map(({ quantity, level }) => `${quantity} ${level}`),
    [
      'temperatureC lowAlarm',
      'txBiasMa highWarning',
      'txPowerMw lowWarning',
      'rxPowerMw highAlarm',
      'rxPowerMw lowWarning',
    ],
  );
  const { text } = await runCommand(session, `module --from ${scratchFile('sfp', bytes)}`);
  t.match(text, /BAD: base holds 0x00.*RX LOS/s);
  t.notMatch(text, '\x1b');
  t.has(fromBytes(bytes.subarray(0, 256)), { temperatureC: null, missingPages: ['A2h'] });
});

const { lower, pages } = lab.card('sim:cx5').modules[0];
const IMAGE = Buffer.concat([lower, pages.get(0), Buffer.alloc(256), pages.get(3)]);
const WHOLE = fromBytes(IMAGE);
const rows = (bytes, first, row) =>
  Array.from({ length: bytes.length / 16 }, (_, index) => {
    const part = bytes.subarray(16 * index, 16 * (index + 1));
    const digits = part.toString('hex').replace(/..(?!$)/g, '$& ');
    return `${row((first + 16 * index).toString(16), digits, part.toString('latin1').replace(/[^ -~]/g, '.'))}\n`;
  }).join('');
const ETHTOOL = `Offset\t\tValues\n------\t\t------\n${rows(IMAGE, 0, (at, digits) => `0x${at.padStart(4, '0')}:\t\t${digits} `)}`;

t.test('hex dumps', async (t) => {
  t.equal(WHOLE.thresholds.temperatureC.highAlarm, 75);
  const sfputil = (bytes, first) =>
    rows(
      bytes,
      first,
      (at, digits, text) =>
        `        ${at.padStart(8, '0')} ${digits.slice(0, 24)} ${digits.slice(24)} |${text}|`,
    );
  const forms = {
    ethtool: ETHTOOL,
    ...savedAs(ETHTOOL),
    pasted: ETHTOOL.replaceAll(' ', '\xa0').replaceAll('11', '\x1b[32m11\x1b[0m'),
    xxd: rows(
      IMAGE,
      0,
      (at, digits, text) =>
        `${at.padStart(8, '0')}: ${digits.replace(/ (..)( |$)/g, '$1$2')}  ${text}`,
    ),
    sfputil: `EEPROM hexdump for port Ethernet0\n Lower page 0h\n${sfputil(lower, 0)}\n Upper page 0h\n${sfputil(pages.get(0), 128)}\n Upper page 3h\n${sfputil(pages.get(3), 128)}`,
    i2cdump: `     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef\n${rows(IMAGE, 0, (at, digits, text) => `${at.padStart(2, '0')}: ${digits}    ${text}`)}`,
    digits: IMAGE.toString('hex').replace(/.{60}/g, '$&\n'),
    'a C array': [...IMAGE].map((byte) => `0x${byte.toString(16).padStart(2, '0')}`).join(', '),
  };
  for (const [form, text] of Object.entries(forms)) t.strictSame(fromBytes(text), WHOLE, form);
  const folder = scratch({
    'lower.bin': lower,
    'page00.bin': pages.get(0),
    'page03.bin': pages.get(3),
  });
  t.strictSame(fromPath(folder), WHOLE, 'a folder of pages');
});

t.test('a dump by od, with its repeats left out', needs(program('od', 'coreutils')), async (t) => {
  const { stdout } = run('od', ['-Ax', '-tx1z', scratchFile('dump', IMAGE)]);
  t.match(stdout, /^\*$/m);
  t.strictSame(fromBytes(stdout), WHOLE);
});

t.test('a bad file is refused, with its cause', async (t) => {
  const refusals = [
    ['', /first 128 bytes/],
    [IMAGE.subarray(0, 200), /200 bytes/],
    [IMAGE.subarray(0, 128), /lacks page 00h/],
    [Buffer.alloc(256, 0xff), /identifier 0xff/],
    [ETHTOOL.replace(/^0x0030.*\n/m, ''), /lacks byte 0x30/],
    [ETHTOOL.replace('0x0030', '0x0020'), /line 6: offset 0x20 is given twice/],
    [ETHTOOL.replace('11 00', 'XX 00'), /line 3: it is not a row/],
    ['00: 11 00\n*\nffffff00: 00', /past the last page/],
    [Buffer.alloc(2 << 20), /over the limit/],
  ];
  for (const [bytes, message] of refusals)
    t.throws(() => fromBytes(bytes), { code: 'bad-file', message });
  const anyMemory = fc.tuple(
    fc.constantFrom(3, 0x11, 0x18),
    fc.uint8Array({ minLength: 2431, maxLength: 2431 }),
  );
  const decodes = ([identifier, rest]) =>
    fromBytes(Buffer.from([identifier, ...rest])).identifier === identifier;
  t.doesNotThrow(() => fc.assert(fc.property(anyMemory, decodes), { seed: 1, numRuns: 60 }));
});

t.test('the command', async (t) => {
  t.match(
    mftsh(['module', '-d', 'sim:cx5']).stdout,
    /Part number: +SIM-QSFP28-SR4.*38\.25 °C.*0\.8000 mW \(-0\.97 dBm\)/s,
  );
  t.strictSame(
    JSON.parse(mftsh(['module', '--from', scratchFile('dump', ETHTOOL), '--json']).stdout),
    WHOLE,
  );
  t.match((await runCommand(session, 'module 1', 'sim:cx5')).text, /Temperature: +not available/);
  await t.rejects(runCommand(session, 'module --from x -d sim:cx5'), {
    message: /does not go with --from/,
  });
});
