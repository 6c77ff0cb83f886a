// What the pages need to know of a problem.

/** None, one or several, each as {name, expression, minimize}. */
export function objectivesOf(problem) {
  const given = problem.objectives?.length ? problem.objectives : [{ ...problem, name: "objective" }];
  return given.filter((each) => each.minimize ?? each.maximize).map((each) => ({ name: each.name, expression: each.minimize ?? each.maximize, minimize: each.minimize != null }));
}

export const objectiveOf = (problem) => objectivesOf(problem)[0]?.expression;

/** Whether a job looks for the best value of one objective. */
export const seeksOneBest = (job, problem) => job.request.kind === "optimize" && objectivesOf(problem).length === 1;

/** The variables, with one for each element of those that have a `size`. `of` reads its value from a solution. */
export function scalars(problem) {
  return problem.variables.flatMap((variable) => {
    if (variable.size == null) return { ...variable, of: (x) => x[variable.name] };
    return d3.range(variable.size).map((place) => ({ ...variable, name: `${variable.name}[${place}]`, of: (x) => x[variable.name][place] }));
  });
}

export const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);
