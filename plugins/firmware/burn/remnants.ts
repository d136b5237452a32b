// The device data of a card whose image cannot be read.
import type { TaskContext } from '../../contract/index.js';
import { type CardState, isUnreadable } from '../card.js';
import { endOf } from '../extents.js';
import { deviceSections, readDeviceData } from '../image/fs3-fs4.js';
import type { Image, Section } from '../image/model.js';
import { isLive } from '../image/tables.js';
import type { DeviceData } from './layout.js';

/** What a burn can keep. FS4 lists its device data apart from its image, so that may outlive it. */
export async function deviceDataOn(
  context: TaskContext,
  { image, medium }: CardState,
): Promise<DeviceData | null> {
  if (!(image instanceof Error)) return image;
  if (context.identity().chip.image !== 'FS4') return null;
  return readDeviceData(medium, { wants: [] }).catch((error: unknown) => {
    if (isUnreadable(error)) return null;
    throw error;
  });
}

/** With no table left, the identity may still lie where `like` has its own. It is only for showing. */
export async function identityLeftOn(
  { medium }: CardState,
  like: Image,
): Promise<DeviceData | null> {
  const sections: Section[] = [];
  for (const section of deviceSections(like)) {
    if (!['DEV_INFO', 'MFG_INFO'].includes(section.name) || endOf(section) > medium.bytes) continue;
    sections.push({ ...section, data: await medium.read(section.address, section.bytes) });
  }
  return sections.some((each) => each.name === 'DEV_INFO' && isLive(each))
    ? { sections, dtoc: null }
    : null;
}
