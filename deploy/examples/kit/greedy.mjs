// Wrong on purpose: it promises every user ten blocks, whether or not the cell has that many.
export default ({ users }) =>
  users.map(({ id, links }) => ({ user: id, cell: links[0].cell, resourceBlocks: 10 }));
