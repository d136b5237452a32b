// What one tool burns, the other reads, over the same sysfs files.
import t from 'tap';
import { FLASH_PART_NAMES } from '../../transports/core/flash-parts.ts';
import { imageOf } from '../support/images.js';
import { mstflint, needs, rig } from '../support/needs.js';
import { scratchFile } from '../support/paths.js';
import { checkRigClean, inLab } from '../support/rig.js';

const vendor = needs(rig, mstflint);
const withoutOcrWarning = (text) => text.replace(/\n-W- Firmware flash cache.*\n/, '');
const [THEIRS, OURS] = ['mstflint -d 03:00.0', 'mftsh flint -d 03:00.0'];
const NO_MORE = { q: 1, ri: 1, burn: 1 };
const FAR_FEWER = { q: 1 / 3, ri: 1 / 3, burn: 1 / 2 };

for (const [model, flag, route, share] of [
  ['cx3pro', '', /flash gateway/, NO_MORE],
  ['cx3pro', '--use_fw', /flash registers/, NO_MORE],
  ['cx4', '', /flash registers/, NO_MORE],
  ['cx4', '-ocr', /flash gateway/, FAR_FEWER],
  ['cx4,update=mcc', '', /firmware controls/, NO_MORE],
  ['cx5,fault=busy-update', '', /firmware controls/, NO_MORE],
  ['cx5', '--no_fw_ctrl', /flash registers/, NO_MORE],
  ['cx7', '-ocr', /flash gateway/, FAR_FEWER],
]) {
  t.test(`${model} ${flag}, both ways round`, vendor, async (t) => {
    const [first, second] = [
      await imageOf(`${model},fw=40.1.1`, { uid: '99' }),
      await imageOf(`${model},fw=40.1.2`),
    ];
    const both = (name, line) => ({
      [`${name}Theirs`]: `${THEIRS} ${flag} ${line}`,
      [`${name}Ours`]: `${OURS} ${flag} ${line}`,
    });
    const seen = inLab([`sim:${model}`], {
      burnOurs: `${OURS} ${flag} -i ${first} b`,
      ...both('q', 'q'),
      verifyTheirs: `${THEIRS} ${flag} v`,
      ...both('ri', 'ri $RANDOM-$BASHPID.bin'),
      reset:
        'mftsh sim reset 03:00.0 && mftsh flint -i $(ls *.bin | head -1) compare $(ls *.bin | tail -1)',
      burnTheirs: `${THEIRS} ${flag} -i ${second} b`,
      after: `${OURS} ${flag} q && ${OURS} ${flag} v`,
    });
    t.strictSame(
      Object.entries(seen).filter(([, { status }]) => status !== 0),
      [],
    );
    t.match(seen.burnOurs.stdout, route);
    t.equal(
      /FSMST_|Writing Boot image/.test(seen.burnTheirs.stdout),
      route.test('firmware controls'),
      'mstflint took that route too',
    );
    t.match(seen.qTheirs.stdout, /FW Version: +40.1.0001\n.*0200c90300000300/s);
    t.equal(seen.qOurs.stdout, withoutOcrWarning(seen.qTheirs.stdout));
    t.match(seen.verifyTheirs.stdout, /Image is bootable/);
    t.match(seen.reset.stdout, /The images are the same/);
    t.match(seen.after.stdout, /FW Version: +40.1.0002\n.*0200c90300000300.*Image is bootable/s);
    for (const [job, most] of Object.entries(share)) {
      const [ours, theirs] = ['Ours', 'Theirs'].map((whose) => seen[job + whose].configCalls);
      t.ok(ours <= theirs * most, `${job}: ${ours} calls against ${theirs}`);
    }
    checkRigClean(t, seen);
  });
}

t.test('each flash part, and its protection', vendor, async (t) => {
  const sizes = {
    W25Qxxx: 16,
    S25FLxxx: 16,
    GD25LBxxx: 16,
    MX25Lxxx: 32,
    MX25Uxxx: 32,
    IS25WPxxx: 32,
  };
  const cards = FLASH_PART_NAMES.map(
    (part) => `sim:cx6-recovery,part=${part},size=${sizes[part] ?? 2},protect=0x0c`,
  );
  const bus = (index) => `${(3 + index).toString(16).padStart(2, '0')}:00.0`;
  const steps = cards.map((_, index) => [
    index,
    `mstflint -d ${bus(index)} hw query >&2; mftsh flint -d ${bus(index)} hw query`,
  ]);
  const seen = inLab(cards, Object.fromEntries(steps));
  const facts = (text) =>
    text.match(/^ +(HwDevId|Type|TotalSize|Banks|SectorSize|CmdSet|Flash0\S+|JEDEC_ID) .*/gm);
  FLASH_PART_NAMES.forEach((part, index) => {
    t.match(seen[index].stdout, part);
    t.strictSame(facts(seen[index].stdout), facts(seen[index].stderr), part);
  });
});

t.test('in recovery mode, either tool takes the flash off hold', vendor, async (t) => {
  const models = ['cx6', 'cx6dx', 'bf2', 'cx7'];
  const runs = models.flatMap((model) => [
    [model, 'mstflint'],
    [model, 'mftsh flint'],
  ]);
  const bus = (index) => `${(3 + index).toString(16).padStart(2, '0')}:00.0`;
  const seen = inLab(
    runs.map(([model]) => `sim:${model}-recovery,fault=flash-on-hold`),
    Object.fromEntries(runs.map(([, tool], index) => [index, `${tool} -d ${bus(index)} hw query`])),
  );
  runs.forEach((run, index) => t.match(seen[index].stdout, /Type +W25Q/, run.join(' ')));
  checkRigClean(t, seen);
});

t.test('edits, keys and VPD', vendor, async (t) => {
  const keywords = scratchFile(
    'keywords',
    Buffer.from('\ufeffV1 = MY-ASCII-KEYWORD\r\nYA=rack 12\r\n', 'utf16le'),
  );
  const seen = inLab(['sim:cx5', 'sim:cx3pro'], {
    ours: `${OURS} -guid 10 sg >&2 && ${OURS} -vsd one sv >&2 && ${THEIRS} q`,
    theirs: `${THEIRS} -mac 20 sg >&2 && ${THEIRS} -ocr -vsd two sv >&2 && ${OURS} q`,
    vpd: `mftsh mlxburn -d 03:00.0 -vpd_prog_rw ${keywords} >&2 && mstvpd 03:00.0`,
    locked:
      'mftsh flint -d 04:00.0 set_key 22062011 >&2 && mftsh sim reset 04:00.0 && ! mftsh flint -d 04:00.0 q && mstflint -d 04:00.0 q',
    unlocked: 'mstflint -d 04:00.0 hw_access enable 22062011 >&2 && mftsh flint -d 04:00.0 q',
    again:
      'mstflint -d 04:00.0 hw_access disable >&2 && mftsh flint -d 04:00.0 hw_access enable 22062011 >&2 && mstflint -d 04:00.0 q',
  });
  t.match(seen.ours.stdout, /Base GUID: +0000000000000010 .*Device VSD: +one/s);
  t.match(
    seen.theirs.stdout,
    /Base GUID: +0000000000000010 .*Base MAC: +000000000020 .*Device VSD: +two/s,
  );
  t.match(seen.vpd.stdout, /V1: +MY-ASCII-KEYWORD\nYA: +rack 12/);
  t.match(seen.locked, {
    status: 1,
    stdout: /HW access is disabled/,
    stderr: /locked by secure host/,
  });
  for (const step of [seen.unlocked, seen.again]) t.match(step.stdout, /HW Access Key: +Enabled/);
  checkRigClean(t, seen);
});
