// Evaluates one parse as W3C's Semantic Interpretation for Speech Recognition 1.0 says. scripts.py makes the job.
(function interpret(text) {
  const job = JSON.parse(text);
  const { stringify } = JSON;
  const { defineProperty, keys } = Object;
  const values = {};
  const failing = { tag: null, header: false };

  // A file's header is the scope of its tags, and of no other file's.
  const scopes = [];
  function scopeOf(tag) {
    const at = job.tags[tag].header;
    if (!scopes[at]) {
      failing.tag = tag;
      failing.header = true;
      scopes[at] = new Function(`${job.headers[at]}\n;return function () { return eval(arguments[0]); };`)();
      failing.header = false;
    }
    return scopes[at];
  }

  function metaOf(rule) {
    return {
      get text() {
        return job.words.slice(rule.start, rule.end).filter((word) => word).join(" ");
      },
    };
  }

  function evaluate(number) {
    const rule = job.rules[number];
    const rules = {};
    const meta = {};
    let latest = null;
    defineProperty(rules, "latest", { value: () => latest?.value, writable: true });
    defineProperty(meta, "latest", { value: () => latest?.meta, writable: true });
    defineProperty(meta, "current", { value: () => metaOf(rule), writable: true });

    function refer(part) {
      latest = { value: evaluate(part), meta: metaOf(job.rules[part]) };
      rules[job.rules[part].name] = latest.value;
      meta[job.rules[part].name] = latest.meta;
    }

    let globals = 0;
    const hooks = {
      refer,
      before(tag) {
        failing.tag = tag;
        globals = keys(globalThis).length;
      },
      after() {
        const made = keys(globalThis)[globals];
        if (made !== undefined) throw new ReferenceError(`${made} is not declared: write out.${made} or var ${made}`);
      },
    };

    let out;
    const first = rule.steps.find((step) => "tag" in step);
    if (first) {
      // One function for all of a rule's tags, so that a `var` of one is seen by the next.
      const lines = rule.steps.map(({ rule, tag }) =>
        tag === undefined ? `__sisr.refer(${rule});` : `__sisr.before(${tag}); {${job.tags[tag].code}\n} __sisr.after();`,
      );
      out = scopeOf(first.tag)(`(function (out, rules, meta, __sisr) {${lines.join("\n")} return out;})`)({}, rules, meta, hooks);
    } else {
      for (const step of rule.steps) refer(step.rule);
      out = "value" in rule ? rule.value : latest ? latest.value : metaOf(rule).text;
    }
    if (rule.wanted) values[number] = out;
    return out;
  }

  // JSON has no lone surrogates, and no big integers.
  function plain(_, value) {
    return typeof value === "string" ? value.toWellFormed() : typeof value === "bigint" ? String(value) : value;
  }

  try {
    job.tags.forEach(({ code }, tag) => {
      scopeOf(tag);
      failing.tag = tag;
      new Function(code);
    });
    job.rules.forEach((rule, number) => rule.top && evaluate(number));
    return `{"values": ${stringify(values, plain)}}`;
  } catch (error) {
    const isFull = error === null || (error instanceof InternalError && /memory|too long/.test(error.message));
    return stringify({ ...failing, error: String(error), limit: isFull ? "max_tag_bytes" : "" }, plain);
  }
});
