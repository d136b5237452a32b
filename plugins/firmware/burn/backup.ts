// One file with a card's image, identity and VPD, and the way back from it.
import { MftshError, type TaskContext, hasCode, writeWhole } from '../../contract/index.js';
import { parsing } from '../archive/archive.js';
import {
  BACKUP_MAGIC,
  type BackupHeader,
  packBackup,
  unpackBackup,
} from '../archive/backup-file.js';
import { readImageBytes } from '../archive/load.js';
import { isUnreadable } from '../card.js';
import { controlledFacts, isControlled } from '../controlled/query.js';
import { factsOf } from '../image/facts.js';
import { checkWhole, fileOf, refuseEncrypted } from '../image/read.js';
import { query, readSubject } from '../inspect.js';
import type { BurnOptions, RouteOptions } from '../options.js';
import { type BurnResult, carryOut } from './burn.js';
import { sameIdentity } from './plan.js';
import { prepareBurn } from './prepare.js';

/** The image may hold the secure-host key. */
const PRIVATE = 0o600;

function unlessNoVpd<Result>(
  context: TaskContext,
  consequence: string,
  work: () => Result,
): Result | null {
  try {
    return work();
  } catch (error) {
    if (!hasCode(error, 'unsupported', 'io', 'bad-file', 'bad-argument')) throw error;
    context.warn(`${consequence}: ${error.message}`);
    return null;
  }
}

export async function backup(
  context: TaskContext,
  file: string,
  options: RouteOptions = {},
): Promise<BackupHeader & { file: string; bytes: number }> {
  const { chip } = context.identity();
  const image = await readSubject(context, options, 'all');
  refuseEncrypted(image, 'back up');
  checkWhole(image);
  const isPayload = image.medium.kind === 'payload';
  if (isPayload)
    context.warn(
      'secure firmware does not give up its device data, so this backup cannot restore a blank flash',
    );
  const { version, psid } = factsOf(image);
  const { guids, macs } = isControlled(context, options)
    ? controlledFacts(context)
    : factsOf(image);
  const vpd = unlessNoVpd(context, 'the backup holds no VPD', () =>
    context.device.vpd.read().bytes.toString('hex'),
  );
  const header = {
    version: 1,
    taken: new Date().toISOString(),
    device: context.device.name,
    chip: chip.name,
    firmwareVersion: version,
    psid,
    guids,
    macs,
    vpd,
    isPayload,
  } as const;
  const packed = packBackup(header, fileOf(image));
  await writeWhole(file, (output) => output.write(packed), PRIVATE);
  return { file, bytes: packed.length, ...header };
}

/** The read-only part is in the device data, or in a memory of its own that no burn reaches. */
function restoreVpd(context: TaskContext, saved: string): void {
  const { vpd } = context.device;
  unlessNoVpd(context, 'the writable VPD keywords were not restored', () =>
    vpd.restore(Buffer.from(saved, 'hex')),
  );
}

export async function restore(
  context: TaskContext,
  file: string,
  given: BurnOptions = {},
): Promise<BurnResult> {
  const contents = readImageBytes(file);
  if (contents.toString('latin1', 0, BACKUP_MAGIC.length) !== BACKUP_MAGIC) {
    throw new MftshError('bad-file', `${file} is no mftsh backup`, {
      hint: 'An image goes through burn.',
    });
  }
  const { header } = await parsing(file, () => unpackBackup(file, contents));
  const now = await query(context, { ...given, quick: false }).catch((error: unknown) => {
    if (isUnreadable(error)) return null;
    throw error;
  });
  const isFs2 = context.identity().chip.image === 'FS2';
  const isAsSaved = now !== null && sameIdentity(now, header);
  const needs: BurnOptions = isFs2
    ? { useImageGuids: true, useImageVsd: true, useImageRom: true, failsafe: now !== null }
    : {
        useImageDeviceData: !isAsSaved && !header.isPayload,
        failsafe: isAsSaved || (header.isPayload && now !== null),
      };
  // The card may be here because it was burnt with another board's image.
  const options = { ...given, ...needs, allowPsidChange: now?.psid !== header.psid };
  const burn = await prepareBurn(context, file, options);
  const { questions, current } = burn.plan;
  // Going back is what a restore is for.
  questions.splice(0, Infinity, ...questions.filter(({ id }) => id !== 'not-newer'));
  if (current?.guids.length && !now?.blankGuids && !sameIdentity(current, header)) {
    questions.unshift({
      id: 'other-card',
      text: `This card's GUID is ${current.guids[0] ?? ''}, and the backup is of ${header.guids[0] ?? 'one with none'}.`,
      isChosen: false,
    });
  }
  const result = await carryOut(context, file, burn, options);
  if (header.vpd !== null) restoreVpd(context, header.vpd);
  return result;
}
