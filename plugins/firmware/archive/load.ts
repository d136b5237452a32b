// Takes an image out of whatever file holds it.
import {
  MftshError,
  type SavedImage,
  type TaskContext,
  hasCode,
  readUserFile,
  userFileInParts,
} from '../../contract/index.js';
import { factsOf } from '../image/facts.js';
import { type Medium, bufferMedium } from '../image/model.js';
import { readImage } from '../image/read.js';
import {
  type Board,
  Budget,
  MAX_IMAGE_BYTES,
  type Member,
  badArchive,
  parsing,
  unxz,
} from './archive.js';
import { BACKUP_MAGIC, unpackBackup } from './backup-file.js';
import { mfa2Members, mfaMembers } from './mfa.js';
import { zipFiles } from './zip.js';

interface ImageFile {
  readonly name: string;
  readonly data: Buffer;
  readonly medium: Medium;
  /** False for a plain .bin, which alone can be edited in place. */
  readonly isPacked: boolean;
}

const MAGICS = {
  xz: '\xfd7zXZ\0',
  zip: 'PK\x03\x04',
  mfa: 'MFAR',
  mfa2: 'MLNX.MFA2.XZ.00!',
  backup: BACKUP_MAGIC,
};
const LONGEST_MAGIC = Math.max(...Object.values(MAGICS).map(({ length }) => length));
/** An .mfa inside a .zip, say. */
const MOST_NESTING = 2;

const MOST_PSIDS_IN_HINT = 6;

const kindOf = (file: Buffer): string | undefined =>
  Object.entries(MAGICS).find(
    ([, magic]) => file.toString('latin1', 0, magic.length) === magic,
  )?.[0];

export const readImageBytes = (path: string): Buffer =>
  readUserFile(path, 'the image', MAX_IMAGE_BYTES);

async function plainMember(name: string, data: Buffer, isPayload = false): Promise<Member> {
  const board: Board = await readImage(bufferMedium(name, data, isPayload ? 'payload' : 'file'), {
    wants: [],
    checks: false,
  })
    .then(factsOf)
    .catch((error: unknown) => {
      // What is wrong with it is said once it has been chosen.
      if (hasCode(error, 'bad-file', 'no-image', 'unsupported'))
        return { psid: null, partNumber: null, description: null };
      throw error;
    });
  const { psid, partNumber, description } = board;
  return { psid, partNumber, description, isPayload, unpack: () => Promise.resolve(data) };
}

async function membersOf(
  context: TaskContext,
  name: string,
  file: Buffer,
  budget = new Budget(name),
  depth = 0,
): Promise<Member[]> {
  const kind = kindOf(file);
  if (kind === undefined) return [await plainMember(name, file)];
  if (depth >= MOST_NESTING)
    throw badArchive(name, `archives are nested over ${MOST_NESTING} deep`);
  return parsing(name, async () => {
    if (kind === 'mfa') return mfaMembers(context, name, file);
    if (kind === 'mfa2') return mfa2Members(context, name, file);
    if (kind === 'backup') {
      const { header, image } = unpackBackup(name, file);
      budget.spend(image.length);
      return [await plainMember(name, image, header.isPayload)];
    }
    if (kind === 'xz') {
      const data = await unxz(context, name, file, { most: budget.bytes });
      budget.spend(data.length);
      return membersOf(context, name, data, budget, depth + 1);
    }
    const members: Member[] = [];
    for await (const [inner, data] of zipFiles(name, file, budget)) {
      members.push(...(await membersOf(context, `${inner} in ${name}`, data, budget, depth + 1)));
    }
    return members;
  });
}

export async function boardsIn(context: TaskContext, path: string): Promise<Board[]> {
  return (await membersOf(context, path, readImageBytes(path))).map(
    ({ psid, partNumber, description }) => ({ psid, partNumber, description }),
  );
}

function choose(
  path: string,
  members: Member[],
  psid: string | null,
  cardPsid: string | null,
): Member {
  const wanted = psid ?? (members.length === 1 ? null : cardPsid);
  const [member, twin] =
    wanted === null
      ? members.length === 1
        ? members
        : []
      : members.filter((each) => each.psid === wanted);
  if (twin)
    throw new MftshError(
      'wrong-image',
      `${path} holds more than one image for PSID ${wanted ?? ''}`,
      { hint: 'Unpack it, and name the one that is meant.' },
    );
  if (member) return member;
  if (members.length === 0) throw new MftshError('no-image', `${path} holds no firmware image`);
  const some = members.slice(0, MOST_PSIDS_IN_HINT).map((each) => each.psid ?? 'none');
  const hint = `Choose with --psid from ${some.join(', ')}${members.length > some.length ? `, and more in "flint -i ${path} boards"` : ''}.`;
  const problem =
    wanted === null
      ? `holds images for ${members.length} boards`
      : `holds no image for PSID ${wanted}`;
  throw new MftshError('wrong-image', `${path} ${problem}`, { hint });
}

/** Where the file holds several and none is named, `cardPsid` chooses. */
export async function loadImageFile(
  context: TaskContext,
  { path, psid, striped }: SavedImage,
  cardPsid: string | null = null,
): Promise<ImageFile> {
  const file = readImageBytes(path);
  const isPacked = kindOf(file) !== undefined;
  const member =
    isPacked || psid !== null
      ? choose(path, await membersOf(context, path, file), psid, cardPsid)
      : undefined;
  const data = (await member?.unpack()) ?? file;
  const kind = member?.isPayload ? 'payload' : striped ? 'striped file' : 'file';
  return { name: path, data, isPacked, medium: bufferMedium(path, data, kind) };
}

/** For a look at an image. Most of a plain file is padding, so only what is asked for is read. */
export async function savedMedium(context: TaskContext): Promise<Medium> {
  const saved = context.need('savedImage');
  const { bytes, read } = userFileInParts(saved.path, 'the image', MAX_IMAGE_BYTES);
  if (saved.psid !== null || kindOf(read(0, LONGEST_MAGIC)) !== undefined)
    return (await loadImageFile(context, saved)).medium;
  return {
    name: saved.path,
    bytes,
    kind: saved.striped ? 'striped file' : 'file',
    read: (address, length) => Promise.resolve(read(address, length)),
  };
}
