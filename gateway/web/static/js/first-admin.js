// Makes the first admin, who is then logged in.
import { repeated } from "./account.js";
import { Refusal, send } from "./api.js";
import { showingFaults } from "./widgets.js";

const form = document.getElementById("first-admin");
const submit = form.querySelector("button");

async function make({ code, name, password, again }) {
  try {
    await send("POST", "/session/first-admin", { code, name: name.trim(), password: repeated(password, again) });
  } catch (error) {
    if (error.status !== 401) throw error;
    document.getElementById("to-login").hidden = false;
    throw new Refusal(401, [{ cause: "there is an admin already", fix: "log in, or ask that admin for a login" }]);
  }
  location.replace(`/${location.hash}`);
}

form.onsubmit = async (event) => {
  event.preventDefault();
  submit.disabled = true;
  await showingFaults(document.getElementById("faults"), () => make(Object.fromEntries(new FormData(form))));
  submit.disabled = false;
};
