// The order of writes that lets a burn survive a power cut. docs/firmware.md gives the argument.
import { MftshError, type TaskContext, hex, uninterrupted } from '../../contract/index.js';
import type { CardState } from '../card.js';
import { updateThroughFirmware } from '../controlled/update.js';
import { firstOverlap, split, sum } from '../extents.js';
import type { Flash } from '../flash/flash.js';
import { MAGIC_BYTES } from '../image/model.js';
import { findMarks } from '../image/read.js';
import { meter } from '../progress.js';
import { setBootAddress } from './boot-address.js';
import type { Layout } from './layout.js';
import { type Stage, type Versions, reportingOutcome } from './outcome.js';
import { ENTRY_BYTES, tableBytes } from '../image/tables.js';
import { firmwareSections } from '../image/fs3-fs4.js';
import { HEADER_BYTES } from '../image/boot-block.js';

/** Small enough for a prompt Ctrl-C over I2C. */
const PIECE_BYTES = 1024;

/** Clearing bits needs no erase, and any one of them spoils a magic. */
function unmark(flash: Flash, address: number): void {
  const zeros = { address, data: Buffer.alloc(4) };
  flash.program(zeros);
  flash.check(zeros);
}

async function fill(
  context: TaskContext,
  flash: Flash,
  { erases, writes }: Layout,
  verifies: boolean,
  enter: (step: string) => void,
): Promise<void> {
  const erased = meter(context, 'Erasing', sum(erases.map(({ bytes }) => bytes)));
  for (const range of erases) {
    enter(`erasing ${hex(range.address)}`);
    flash.erase(range);
    await erased(range.bytes);
  }
  const parts = writes.flatMap((extent) => split(extent, PIECE_BYTES));
  const total = sum(parts.map(({ data }) => data.length));
  for (const phase of verifies ? ['Writing', 'Reading back'] : ['Writing']) {
    const advance = meter(context, phase, total);
    for (const part of parts) {
      enter(`${phase.toLowerCase()} ${hex(part.address)}`);
      if (phase === 'Writing') flash.program(part);
      else flash.check(part);
      await advance(part.data.length);
    }
  }
}

/** The user may have taken any time over the plan's questions. */
async function isAsPlanned({ medium, marks, image }: CardState): Promise<boolean> {
  if ((await findMarks(medium)).join() !== marks.join()) return false;
  if (image instanceof Error) return true;
  // An FS2 header has the whole-image CRC, and an ITOC has that of each section.
  const known = image.itoc
    ? tableBytes(
        image.itoc,
        image.format === 'FS3' ? image.sections : firmwareSections(image),
      ).subarray(0, -ENTRY_BYTES)
    : image.head.subarray(0, HEADER_BYTES);
  return known.equals(await medium.read(image.start + (image.itoc?.address ?? 0), known.length));
}

/** A second layout is a copy, which stays marked beside the first. Returns whether the boot address was set. */
export function writeImage(
  context: TaskContext,
  card: CardState,
  layouts: readonly Layout[],
  versions: Versions,
  verifies: boolean,
): Promise<boolean> {
  const { flash, medium } = card;
  const untouched = card.image instanceof Error ? 'none' : 'old';
  return reportingOutcome(
    context,
    versions,
    { step: 'taking the flash locks', boots: untouched },
    (enter) =>
      flash.writing(context, async () => {
        if (!(await isAsPlanned(card))) {
          enter({ step: 'checking the flash', boots: 'either' });
          throw new MftshError(
            'semaphore-held',
            `another tool has changed ${medium.name} since the plan was made`,
          );
        }
        let marks = card.marks;
        let bootAddressSet = false;
        for (const layout of layouts) {
          const { slot, magic, erases, sparesOld } = layout;
          const isCopy = layout !== layouts[0];
          const boots: Stage['boots'] = isCopy ? 'new' : sparesOld ? 'old' : 'none';
          // An erase that is cut short might spoil an image and leave its magic.
          const inTheWay = marks.filter((address) =>
            firstOverlap([{ address, bytes: MAGIC_BYTES }], erases),
          );
          enter({ step: 'clearing the slot', boots });
          for (const address of inTheWay) unmark(flash, address);
          await fill(context, flash, layout, verifies, (step) => enter({ step, boots }));
          uninterrupted(() => {
            enter({
              step: `marking the new image at ${hex(slot)}`,
              boots: boots === 'old' ? 'either' : boots,
            });
            flash.program({ address: slot, data: magic });
            flash.check({ address: slot, data: magic });
            enter({ step: 'retiring the old image', boots: boots === 'old' ? 'either' : 'new' });
            if (!isCopy)
              bootAddressSet = setBootAddress(context, slot, flash.route.name === 'firmware');
            for (const address of marks.filter((each) => !inTheWay.includes(each)))
              unmark(flash, address);
            enter({ step: 'giving back the flash locks', boots: 'new' });
          });
          marks = [];
        }
        return bootAddressSet;
      }),
  );
}

export function sendImage(
  context: TaskContext,
  payload: Buffer,
  versions: Versions,
): Promise<void> {
  return reportingOutcome(
    context,
    versions,
    { step: 'taking the update handle', boots: 'old' },
    (enter) =>
      updateThroughFirmware(context, payload, (step) =>
        enter({
          step: `${step} the image through firmware`,
          boots: step === 'activating' ? 'either' : 'old',
        }),
      ),
  );
}
