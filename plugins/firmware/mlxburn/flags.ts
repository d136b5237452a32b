import { type Flags, refuseFlags } from '../../contract/index.js';
import { SHARED_FLAGS } from '../flint/flags.js';

/** Of chips and EEPROMs that came before ConnectX, or of the closed package alone. */
const UNPUBLISHED = {
  skip_is: 'skip_is',
  ndesc: 'ndesc=',
  bsn: 'bsn=',
  pe_i2c: 'pe_i2c=',
  se_i2c: 'se_i2c=',
  is3_i2c: 'is3_i2c=',
  set_pxe_en: 'set_pxe_en=',
} as const;

export const VPD_FLAGS = {
  vpd: 'vpd',
  vpd_rw: 'vpd_rw',
  vpd_prog_rw: 'vpd_prog_rw=',
  vpd_set_keyword: 'vpd_set_keyword=',
} as const;

export const MLXBURN_FLAGS = {
  ...SHARED_FLAGS,
  ...UNPUBLISHED,
  ...VPD_FLAGS,
  device: 'd|dev|device=',
  image: 'i|image=',
  img_dir: 'img_dir=',
  fw: 'fw=',
  fw_dir: 'fw_dir=',
  conf: 'c|conf=',
  conf_dir: 'conf_dir=',
  conf_dir_list: 'conf_dir_list=',
  nofs_img: 'nofs_img',
  dev_type: 'dev_type=',
  yes: 'force|y|yes',
  exp_rom: 'exp_rom=',
  exp_rom_dir: 'exp_rom_dir=',
  wrimage: 'wrimage=',
  format: 'format=',
  base_guid: 'base_guid=',
  vpd_r_file: 'vpd_r_file=',
  query: 'query',
  fwver: 'fwver',
  // The manual's -V, since flags are read without regard to case.
  verbosity: 'v=',
  ul: 'ul',
} as const;

export type MlxburnFlags = Flags<typeof MLXBURN_FLAGS>;

export function refuseUnpublished(flags: MlxburnFlags): void {
  refuseFlags(
    flags,
    Object.keys(UNPUBLISHED),
    'has no public mechanism, so mftsh cannot honour it',
  );
}
