// The API's routes, from its own OpenAPI document.
import { get, url } from "../api.js";
import { fill, h } from "../dom.js";
import { badge, card, download, heading } from "../widgets.js";

export async function apiReference({ root }) {
  const { paths, components } = await get("/openapi.json");
  const groups = new Map();
  for (const [route, methods] of Object.entries(paths)) {
    for (const [method, operation] of Object.entries(methods)) {
      const [group] = operation.tags;
      groups.set(group, [...(groups.get(group) ?? []), entry(method, route, operation, components.schemas)]);
    }
  }
  fill(
    root,
    heading("API", "All that the console does, a script can do. Admins make tokens under Access", download("Download OpenAPI", url("/openapi.json"))),
    h("pre.command", `curl -H "Authorization: Bearer $TOKEN" ${location.origin}/api/terminals`),
    [...groups].map(([group, entries]) => card(group, "", null, entries)),
  );
}

function entry(method, route, operation, schemas) {
  const json = (part) => part?.content?.["application/json"]?.schema;
  const content = (part) => (json(part) ? shape(json(part), schemas) : Object.keys(part.content ?? {}).join(" | "));
  const query = (operation.parameters ?? []).filter((each) => each.in === "query");
  const [status, answer] = Object.entries(operation.responses)[0];
  const parts = [
    query.length > 0 && `Query ${query.map((each) => `\n  ${each.name}: ${shape(each.schema, schemas)}`).join("")}`,
    operation.requestBody && `Body ${content(operation.requestBody)}`,
    `Answer ${status} ${content(answer)}`,
  ];
  const summary = h(
    "summary",
    h("code.method", method.toUpperCase()),
    h("code", route),
    h("span.muted.small.grow", operation.description.replaceAll("`", "")),
    operation["x-role"] && badge(operation["x-role"]),
  );
  return h("details.route", summary, h("pre.command", parts.filter(Boolean).join("\n\n")));
}

/** `within` names the schemas that are being spelt out, since one may contain itself. */
function shape(schema, schemas, indent = "", within = []) {
  const inner = (part, deeper = "") => shape(part, schemas, indent + deeper, within);
  if (schema.$ref) {
    const name = schema.$ref.split("/").at(-1);
    return within.includes(name) ? "the same again" : shape(schemas[name], schemas, indent, [...within, name]);
  }
  if (schema.anyOf) return schema.anyOf.map((part) => inner(part)).join(" | ");
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(" | ");
  if (schema.type === "array") return `[${(schema.prefixItems ?? [schema.items]).map((part) => inner(part)).join(", ")}]`;
  if (schema.additionalProperties) return `{name: ${inner(schema.additionalProperties)}}`;
  if (!schema.properties) return schema.type ?? "any";
  const lines = Object.entries(schema.properties).map(([name, part]) => {
    const optional = schema.required?.includes(name) ? "" : "?";
    return `${indent}  ${name}${optional}: ${inner(part, "  ")}${part.description ? `  // ${part.description}` : ""}\n`;
  });
  return `{\n${lines.join("")}${indent}}`;
}
