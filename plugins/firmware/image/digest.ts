// The update payload, and the digest that an unsigned image keeps of it in place of a signature.
// Source: mstflint mlxfwops/lib/fs3_ops.cpp.
import { createHash } from 'node:crypto';
import { isErased } from '../flash/firmware-route.js';
import { buildSections } from './fs3-fs4.js';
import {
  type Image,
  MAGIC_BYTES,
  type Reading,
  type Section,
  badImage,
  dataOf,
  sectionNamed,
} from './model.js';
import { ENTRY_BYTES, withData } from './tables.js';

const DIGEST = { offset: 32, bytes: 32 };
const isBlank = (bytes: Buffer): boolean => bytes.every((byte) => byte === 0) || isErased(bytes);

/** `blanked` sections are left out along with their entries. */
export function payloadOf(image: Image, blanked: readonly Section[] = []): Buffer {
  const payload = buildSections(image).fill(0xff, 0, MAGIC_BYTES);
  image.sections.forEach((section, index) => {
    const entry = (image.itoc?.home ?? 0) + ENTRY_BYTES * (index + 1);
    const isBlanked = blanked.includes(section);
    if (isBlanked || (section.isDeviceData && image.format === 'FS3'))
      payload.fill(0xff, entry, entry + ENTRY_BYTES);
    if (isBlanked) payload.fill(0xff, section.address, section.address + section.bytes);
  });
  return payload;
}

/** Whether the chip checks the firmware, at boot, against digests that only a key can make. */
export const hasBootDigests = ({ bootDigests }: Image): boolean =>
  !!bootDigests && !isBlank(bootDigests.data);

const digestOf = (image: Image, ...blanked: Section[]): Buffer =>
  createHash('sha256').update(payloadOf(image, blanked)).digest();

/** Signed with a key, so that no edit of the firmware can be sealed again. */
export function isSigned(image: Image): boolean {
  return image.sections.some(({ name, data }) => {
    const ids = name.startsWith('IMAGE_SIGNATURE') ? data?.subarray(0, DIGEST.offset) : undefined;
    return !!ids && !isBlank(ids);
  });
}

function digestSection(image: Image): [Section, stored: Buffer] | undefined {
  const section = sectionNamed(image, 'IMAGE_SIGNATURE_256');
  const stored = section?.data?.subarray(DIGEST.offset, DIGEST.offset + DIGEST.bytes);
  const isDigest =
    section &&
    !section.isDeviceData &&
    stored?.length === DIGEST.bytes &&
    !isBlank(stored) &&
    !isSigned(image);
  return isDigest ? [section, stored] : undefined;
}

/** Returns whether there was a digest to check. */
export function checkDigest(image: Image, { onPart }: Pick<Reading, 'onPart'>): boolean {
  const [section, stored] = digestSection(image) ?? [];
  if (!section || !stored) return false;
  const computed = digestOf(image, section);
  // No sample shows in which order the two forms are sealed, so either will do.
  const longer = sectionNamed(image, 'IMAGE_SIGNATURE_512');
  if (computed.equals(stored) || (longer && digestOf(image, section, longer).equals(stored)))
    return true;
  const address = image.start + section.address + DIGEST.offset;
  onPart?.({
    name: 'SHA-256',
    address,
    bytes: DIGEST.bytes,
    status: 'wrong',
    computed: computed.toString('hex'),
    stored: stored.toString('hex'),
  });
  throw badImage(image.medium, 'its SHA-256 digest does not match its contents');
}

function withDigest(image: Image, section: Section, digest: Buffer): Image {
  const data = Buffer.from(dataOf(section));
  data.set(digest, DIGEST.offset);
  return {
    ...image,
    sections: image.sections.map((each) =>
      each === section ? withData(each, data, image.format === 'FS3') : each,
    ),
  };
}

/** Seals `edited` as `old` was sealed. No sample has the long form, so that must prove itself on `old`. */
export function withNewDigests(old: Image, edited: Image): Image {
  const longDigest = (image: Image): Buffer => {
    const blanked = image.sections.filter(({ name }) => name.startsWith('IMAGE_SIGNATURE'));
    return createHash('sha512').update(payloadOf(image, blanked)).digest();
  };
  const long = sectionNamed(edited, 'IMAGE_SIGNATURE_512');
  const hasLong = long?.data?.indexOf(longDigest(old)) === DIGEST.offset;
  const image = hasLong ? withDigest(edited, long, longDigest(edited)) : edited;
  const [short] = digestSection(image) ?? [];
  return short ? withDigest(image, short, digestOf(image, short)) : image;
}
