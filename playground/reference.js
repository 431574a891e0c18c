// Fits Swagger UI, at /docs, to phones, to dark screens and to routes with dozens of options.
document.head.append(
  Object.assign(document.createElement('meta'), { name: 'viewport', content: 'width=device-width, initial-scale=1' }),
);

const dark = matchMedia('(prefers-color-scheme: dark)');
const followTheme = () => document.documentElement.classList.toggle('dark-mode', dark.matches);
dark.addEventListener('change', followTheme);
followTheme();

/** A route with more options than this shows only those that most people look for, until it is asked for all. */
const MAX_UNFOLDED = 8;
const COMMON = ['format', 'width', 'height', 'quality', 'preset', 'owner', 'id'];

function withFoldedOptions(Parameters, { React }) {
  return function FoldedOptions(props) {
    const [isUnfolded, setUnfolded] = React.useState(false);
    const { parameters } = props;
    const isCommon = (parameter) => parameter.get('required') || COMMON.includes(parameter.get('name'));
    if (!(parameters?.size > MAX_UNFOLDED)) return React.createElement(Parameters, props);
    const toggle = { className: 'btn fold', 'aria-expanded': isUnfolded, onClick: () => setUnfolded(!isUnfolded) };
    return React.createElement(
      React.Fragment,
      null,
      React.createElement(Parameters, { ...props, parameters: isUnfolded ? parameters : parameters.filter(isCommon) }),
      React.createElement('button', toggle, isUnfolded ? 'Show fewer options' : `Show all ${parameters.size} options`),
    );
  };
}

/** Swagger UI would send every default, and would refuse a size such as 200KB for not being a number. */
function forTrying(parameter) {
  const { default: byDefault, 'x-takes-units': takesUnits, ...schema } = parameter.schema ?? {};
  const description = [parameter.description, byDefault !== undefined && `By default \`${byDefault}\`.`];
  return {
    ...parameter,
    description: description.filter(Boolean).join(' '),
    schema: takesUnits ? { type: 'string' } : schema,
  };
}

function withTriableParameters(updateJsonSpec) {
  return (spec) => {
    const copy = structuredClone(spec);
    for (const operation of Object.values(copy?.paths ?? {}).flatMap(Object.values))
      operation.parameters &&= operation.parameters.map(forTrying);
    return updateJsonSpec(copy);
  };
}

// The page starts Swagger UI once it has loaded, with no way to name a plugin that is not part of its own script.
const start = window.SwaggerUIBundle;
const plugin = () => ({
  wrapComponents: { parameters: withFoldedOptions },
  statePlugins: { spec: { wrapActions: { updateJsonSpec: withTriableParameters } } },
});
window.SwaggerUIBundle = Object.assign((config) => start({ ...config, plugins: [...config.plugins, plugin] }), start);
