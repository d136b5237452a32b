// Every operation that is declared to write a file, on a disk that fills.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { VPD_BYTES, imageOf, romFile, withHashFile } from '../support/images.js';
import { collect, labSession } from '../support/lab.js';
import { namespaces, needs } from '../support/needs.js';
import { fixture, scratchFile } from '../support/paths.js';
import { smallDisk, sweep } from '../support/small-disk.js';

const { session } = labSession();
const card = (model) => session.open(`sim:${model}`, ['write', 'experimental']);
const opened = (opener, path) => session.openWith(opener, [path]);
const rom = romFile();
const fs4 = readFileSync(await imageOf('cx5', { rom }));
const fs2 = await withHashFile(await imageOf('cx3', { rom }), 'a hash file');
const GUID = '0x2c90300001000';

/** Rewrites an image in place. */
const edit = (contents, change) => ({
  files: { file: contents },
  write: (output) => change(opened('openImage', output).fw, { output }),
});
const overOld = (write) => ({ files: { file: 'older' }, write });
const copy = (name) => overOld((output) => opened('openImage', fs2).fw[name]({ output }));
const traceOpens = async (path) => {
  const events = await collect(opened('openTrace', path).trace.stream());
  return /cut short/.test(events.at(-1).message);
};
const snapshotOpens = (path) => opened('openDump', path).info.access === 'dump';

/** By operation, and the option that names the file if no parameter does. */
const CASES = {
  'fw.save': overOld((file) => card('cx5').fw.save(file)),
  'fw.backup': { varies: true, write: (file) => card('cx3').fw.backup(file) },
  'fw.rom output': copy('rom'),
  'fw.ini output': copy('ini'),
  'fw.hashes output': copy('hashes'),
  'fw.setGuids output': edit(fs4, (fw, to) => fw.setGuids({ guid: GUID, ...to })),
  'fw.setVsd output': edit(readFileSync(fs2), (fw, to) => fw.setVsd('a note', to)),
  'fw.setVpd output': edit(fs4, (fw, to) => fw.setVpd(scratchFile('vpd', VPD_BYTES), to)),
  'fw.setRom output': edit(fs4, (fw, to) => fw.setRom(romFile({ version: [3, 5, 0] }), to)),
  'fw.removeRom output': edit(readFileSync(fs2), (fw, to) => fw.removeRom(to)),
  'fw.setKey output': edit(readFileSync(fs2), (fw, to) => fw.setKey('1234', to)),
  'mcg.list save': { write: (save) => card('cx3').mcg.list({ save }) },
  'trace.strings save': { write: (save) => card('cx5').trace.strings({ save }) },
  'trace.export': {
    write: (file) =>
      opened('openTrace', fixture('capture-v1.mftrace')).trace.export(file, { format: 'csv' }),
  },
  'trace.capture': {
    write: (file) =>
      card('cx5,fault=trace-flood').trace.capture(file, { mask: ['PWR'], count: 500 }),
    opens: traceOpens,
  },
  'hwtrace.capture': {
    write: (file) => card('cx5').hwtrace.capture(file, { sources: ['temperature'], count: 1 }),
    opens: traceOpens,
  },
  'dump.snapshot': { write: (file) => card('cx5').dump.snapshot(file), opens: snapshotOpens },
};

/** These write two files, and have a test of their own in full-disk-commands.test.js. */
const THROUGH_COMMANDS = ['trace.capture dump', 'hwtrace.capture dump'];

function writingFields({ path, element, fields = {}, choices = [] }) {
  const inner = Object.entries(fields).flatMap(([key, { type }]) =>
    writingFields(type).map(() => key),
  );
  const alike = [element ?? [], choices].flat().flatMap(writingFields);
  return [...(path === 'write' ? [''] : []), ...inner, ...alike];
}

t.test('no operation that writes a file is left out', async (t) => {
  const declared = session.catalog
    .allOperations()
    .flatMap(([object, name, { parameters = [] }]) =>
      parameters
        .flatMap(({ type }) => writingFields(type))
        .map((field) => `${object}.${name} ${field}`.trim()),
    );
  t.strictSame([...Object.keys(CASES), ...THROUGH_COMMANDS].sort(), declared.sort());
});

t.test('on a small disk', needs(namespaces), async (t) => {
  const disk = await smallDisk(t);
  const path = join(disk.folder, 'file');
  for (const [name, { write, opens, ...rest }] of Object.entries(CASES)) {
    const act = () =>
      write(path).then(
        () => null,
        (error) => (error.code === 'io' ? error.message : Promise.reject(error)),
      );
    await t.test(name, (t) =>
      sweep(t, disk, { ...rest, act, opens: opens && (() => opens(path)) }),
    );
  }
});
