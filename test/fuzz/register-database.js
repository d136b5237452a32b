/** A database whose one register, HEAT, is node `heat`. Each node is its fields' attributes. */
export function registerDatabase(nodes, size = '0x20.0') {
  const all = {
    access_reg_summary_ctrl_ext: ['name="id" enum="HEAT=0x900a" offset="0x0.0" size="0x0.16"'],
    access_reg_summary_ext: [
      `name="heat" subnode="heat" selected_by="HEAT" offset="0x0.0" size="${size}"`,
    ],
    ...nodes,
  };
  const nodeText = ([name, fields]) =>
    `<node name="${name}" attr_is_union="${Number(name === 'union')}">\n${fields.map((field) => `<field ${field}/>\n`).join('')}</node>\n`;
  return `<NodesDefinition>\n${Object.entries(all).map(nodeText).join('')}</NodesDefinition>\n`;
}
