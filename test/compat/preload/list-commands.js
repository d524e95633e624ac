// Makes `cellhaul` print what its parser accepts, a fact a line, instead of running.
import { createRequire } from 'node:module';

function* valueFacts(name, { argChoices = [], defaultValue }) {
  for (const choice of argChoices) yield `${name} accepts ${choice}`;
  if (defaultValue !== undefined) yield `${name} defaults to ${JSON.stringify(defaultValue)}`;
}

function* commandFacts(command, path) {
  yield path;
  for (const [i, argument] of command.registeredArguments.entries()) {
    const name = `${path} argument ${i + 1}`;
    yield name;
    if (!argument.required) yield `${name} may be left out`;
    yield* valueFacts(name, argument);
  }
  for (const option of command.options)
    for (const flag of [option.short, option.long].filter(Boolean)) {
      const name = `${path} ${flag}`;
      yield `${name} ${option.required ? 'takes a value' : 'stands alone'}`;
      if (option.hidden) yield `${name} is hidden`;
      if (!option.mandatory) yield `${name} may be left out`;
      if (option.envVar) yield `${name} reads ${option.envVar}`;
      yield* valueFacts(name, option);
    }
  for (const inner of command.commands)
    for (const name of [inner.name(), ...inner.aliases()]) yield* commandFacts(inner, `${path} ${name}`);
}

createRequire(process.argv[1])('commander').Command.prototype.parseAsync = async function () {
  console.log([...commandFacts(this, this.name())].join('\n'));
};
