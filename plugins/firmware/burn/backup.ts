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
import { controlledFacts, isControlled, setBases } from '../controlled/query.js';
import { type Facts, NOTHING_KNOWN, basesOf, factsOf } from '../image/facts.js';
import { checkWhole, fileOf, readImage, refuseEncrypted } from '../image/read.js';
import { query, readSubject } from '../inspect.js';
import type { BurnOptions, RouteOptions } from '../options.js';
import { type BurnResult, carryOut } from './burn.js';
import { hasIdentity, identityText, sameIdentity } from './plan.js';
import { type PreparedBurn, prepareBurn } from './prepare.js';
import { bufferMedium } from '../image/model.js';
import { uidValue } from '../image/uids.js';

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

async function readBackup(file: string): Promise<{ header: BackupHeader; saved: Facts }> {
  const contents = readImageBytes(file);
  if (contents.toString('latin1', 0, BACKUP_MAGIC.length) !== BACKUP_MAGIC) {
    throw new MftshError('bad-file', `${file} is no mftsh backup`, {
      hint: 'An image goes through burn.',
    });
  }
  const { header, image } = await parsing(file, () => unpackBackup(file, contents));
  const medium = bufferMedium(file, image, header.isPayload ? 'payload' : 'file');
  return { header, saved: factsOf(await readImage(medium, { wants: [] })) };
}

function unlessUnreadable<Result>(work: Promise<Result>): Promise<Result | null> {
  return work.catch((error: unknown) => {
    if (isUnreadable(error)) return null;
    throw error;
  });
}

const factoryIdentity = ({ originalUids }: Facts): Facts => ({
  ...NOTHING_KNOWN,
  ...basesOf(originalUids),
});

export async function restore(
  context: TaskContext,
  file: string,
  given: BurnOptions = {},
): Promise<BurnResult> {
  const { header, saved } = await readBackup(file);
  const now = await unlessUnreadable(query(context, given));
  // Such firmware keeps a changed GUID among its settings, so the factory's tells which card it is.
  const keepsIdsItself = now !== null && isControlled(context, given);
  const isSameCard =
    keepsIdsItself &&
    hasIdentity(factoryIdentity(saved)) &&
    sameIdentity(factoryIdentity(now), factoryIdentity(saved));
  // The card may be here because it was burnt with another board's image.
  const options = { ...given, failsafe: now !== null, allowPsidChange: now?.psid !== header.psid };
  const isAsSaved = ({ plan: { current } }: PreparedBurn): boolean =>
    isSameCard || (current !== null && [header, saved].some((each) => sameIdentity(current, each)));

  let burn: PreparedBurn;
  if (saved.format === 'FS2') {
    burn = await prepareBurn(context, file, {
      ...options,
      useImageGuids: true,
      useImageVsd: true,
      useImageRom: true,
    });
  } else {
    const keeping = prepareBurn(context, file, options);
    const gentle = header.isPayload ? await keeping : await unlessUnreadable(keeping);
    const willDo =
      gentle &&
      (header.isPayload ||
        (isAsSaved(gentle) &&
          (isSameCard || hasIdentity(gentle.plan.next) || !hasIdentity(saved))));
    burn = willDo
      ? gentle
      : await prepareBurn(context, file, { ...options, failsafe: false, useImageDeviceData: true });
  }
  const { questions, current } = burn.plan;
  // Going back is what a restore is for.
  questions.splice(0, Infinity, ...questions.filter(({ id }) => id !== 'not-newer'));
  if (current && hasIdentity(current) && !now?.blankGuids && !isAsSaved(burn)) {
    const text = `This card has ${identityText(now ?? current)}, and the backup is of ${identityText(header)}.`;
    questions.unshift({ id: 'other-card', text, isChosen: false });
  }
  const result = await carryOut(context, file, burn, options);
  if (keepsIdsItself && !sameIdentity(now, header)) {
    const [guid, mac] = [header.guids, header.macs].map(([base]) => uidValue(base ?? '0'));
    setBases(context.need('registers'), guid, mac);
  }
  if (header.vpd !== null) restoreVpd(context, header.vpd);
  return result;
}
