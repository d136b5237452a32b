// Turns the database's nested nodes into flat registers, named as mstreg names them.
// Source: mstflint adb_parser/adb_instance.cpp and mlxreg/mlxreg_parser.cpp.
import { MftshError, isDword } from '../contract/index.js';
import type { AdbNode, Attributes } from './adb-xml.js';
import type { Field, Place, Register } from './register.js';

type Nodes = ReadonlyMap<string, AdbNode>;

interface Surroundings {
  readonly position: number;
  readonly access: string;
  readonly suffix: string;
  readonly parent: string;
  readonly when: Field['when'];
  readonly depth: number;
  readonly selector?: { readonly place: Place; readonly enums: Field['enums'] } | undefined;
}

/** A field, or one element of an array. Its position is in bits. */
interface Instance {
  readonly member: Attributes;
  readonly position: number;
  readonly width: number;
  readonly index: number | null;
}

const MAX_DEPTH = 32;
const MAX_INSTANCES = 1 << 16;
const MAX_REGISTER_BYTES = 1 << 16;

/** `0xBYTES.BITS`, where BITS is decimal. */
function bitsOf(text = '0'): number {
  const [bytes = '', bits = ''] = text.split('.');
  return Number(bytes) * 8 + Number(bits);
}

function enumsOf({ enum: text }: Attributes): Field['enums'] {
  const pairs = text?.split(',').map((pair) => pair.split('='));
  return pairs
    ? Object.fromEntries(pairs.map(([name = '', value]) => [name.trim(), Number(value)]))
    : null;
}

const descriptionOf = ({ descr = '' }: Attributes): string => descr.replaceAll('\\;', '\n').trim();

const placeAt = (position: number, width: number): Place => ({
  offset: (position >> 5) * 4,
  bit: position & 31,
  width,
});

const isPlace = (position: number, width: number): boolean =>
  width >= 1 && (position & 31) + width <= 32 && position >= 0 && position < 2 ** 31;

/** Elements smaller than a dword go towards lower bits, then on from the top of the next. */
function elementPosition(first: number, width: number, index: number): number {
  if (width >= 32) return first + index * width;
  const fromTop = (first & ~31) + (32 - (first & 31) - width) + index * width;
  return (fromTop & ~31) + (32 - (fromTop & 31) - width);
}

function findSelector(
  nodes: Nodes,
  holder: AdbNode,
  position: number,
  path = '',
): Surroundings['selector'] {
  let node: AdbNode | undefined = holder;
  let field: Attributes | undefined;
  for (const name of path.split('.').slice(1)) {
    field = node?.fields.find((each) => each.name === name);
    position += bitsOf(field?.offset);
    node = nodes.get(field?.subnode ?? '');
  }
  return field && isPlace(position, bitsOf(field.size))
    ? { place: placeAt(position, bitsOf(field.size)), enums: enumsOf(field) }
    : undefined;
}

function flatten(nodes: Nodes, register: string, root: AdbNode, access: string): Field[] {
  const fields: Field[] = [];
  let instances = 0;
  function refuse(problem: string): never {
    throw new MftshError('bad-file', `the database's layout of ${register} ${problem}`);
  }

  function instancesOf(member: Attributes, base: number): Instance[] {
    const { low_bound, high_bound } = member;
    const [position, size] = [base + bitsOf(member.offset), bitsOf(member.size)];
    const first = Number(low_bound ?? 0);
    const isArray = high_bound !== undefined && high_bound !== low_bound;
    const count = isArray && high_bound !== 'VARIABLE' ? Number(high_bound) - first + 1 : 1;
    if (!((instances += Math.abs(count)) <= MAX_INSTANCES))
      refuse(`has over ${MAX_INSTANCES} fields`);
    if (!isArray) return [{ member, position, width: size, index: null }];
    const width = size / count;
    return Array.from({ length: count }, (_, at) => ({
      member,
      position: elementPosition(position, width, at),
      width,
      index: first + at,
    }));
  }

  function walk(node: AdbNode, around: Surroundings): void {
    if (around.depth > MAX_DEPTH) refuse(`nests deeper than ${MAX_DEPTH}`);
    const all = node.fields.flatMap((member) => instancesOf(member, around.position));
    if (node.attributes.attr_is_union !== '1') all.sort((a, b) => a.position - b.position);
    for (const { member, position, width, index } of all) {
      const { name = '', subnode, access = around.access } = member;
      const value = around.selector?.enums?.[member.selected_by ?? ''];
      const when =
        around.selector && value !== undefined
          ? [...around.when, { ...around.selector.place, value }]
          : around.when;
      const label = index === null ? name : `${name}[${index}]`;
      const leaf = (leafName: string, at: number, bits: number): void => {
        if (!isPlace(at, bits)) refuse(`misplaces ${name}`);
        fields.push({
          name: leafName,
          ...placeAt(at, bits),
          access,
          description: descriptionOf(member),
          enums: enumsOf(member),
          parent: around.parent,
          when,
        });
      };
      if (subnode === 'uint64') {
        leaf(`${label}_hi`, position, 32);
        leaf(`${label}_lo`, position + 32, 32);
      } else if (subnode === undefined) {
        leaf(index === null ? name + around.suffix : label, position, width);
      } else {
        walk(nodes.get(subnode) ?? refuse(`lacks node ${subnode}`), {
          position,
          access,
          when,
          suffix: index === null ? around.suffix : `${around.suffix}_${index}`,
          parent: label,
          depth: around.depth + 1,
          selector: findSelector(nodes, node, around.position, member.union_selector),
        });
      }
    }
  }
  walk(root, { position: 0, access, suffix: '', parent: register, when: [], depth: 0 });
  return fields;
}

/** Each register's fields are worked out when they are first asked for. */
export function registersOf(path: string, nodes: Nodes): Register[] {
  const idField = nodes
    .get('access_reg_summary_ctrl_ext')
    ?.fields.find(({ name }) => name === 'id');
  const ids = enumsOf(idField ?? {});
  const members = nodes.get('access_reg_summary_ext')?.fields;
  if (!ids || !members) throw new MftshError('bad-file', `${path} lists no access registers`);
  return members.flatMap((member): Register[] => {
    const { selected_by: name = '', subnode = '', access = 'N/A' } = member;
    const [id, node, bytes] = [ids[name], nodes.get(subnode), bitsOf(member.size) / 8];
    const isSound = isDword(id) && id <= 0xffff && isDword(bytes) && bytes % 4 === 0;
    if (!isSound || !node || bytes > MAX_REGISTER_BYTES) return [];
    let fields: Field[] | undefined;
    const description = descriptionOf(member) || descriptionOf(node.attributes);
    return [
      {
        name,
        id,
        bytes,
        description,
        get fields(): Field[] {
          return (fields ??= flatten(nodes, name, node, access));
        },
      },
    ];
  });
}
