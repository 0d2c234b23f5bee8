// Counts typing as activity, and warns before the level that this page needs runs out.
// Include it with one tag. data-loa="4" names a higher level, such as a form's target needs.
"use strict";
(() => {
  const script = document.currentScript;
  const WARNING_SECONDS = 60;
  const WORDS = {
    de: {
      warning: "Sind Sie noch da?",
      warningText: "Zu Ihrem Schutz läuft Ihre Anmeldung für diese Seite in Kürze ab.",
      final: "Ihre Anmeldung läuft gleich ab",
      finalText: "Sie lässt sich nicht weiter verlängern. Melden Sie sich in einem neuen Tab erneut an, dann bleiben Ihre Eingaben hier stehen.",
      over: "Ihre Anmeldung ist abgelaufen",
      overText: "Melden Sie sich in einem neuen Tab erneut an, dann bleiben Ihre Eingaben hier stehen.",
      stay: "Angemeldet bleiben",
      login: "In neuem Tab anmelden",
      close: "Schließen",
    },
    en: {
      warning: "Are you still there?",
      warningText: "For your protection, your login for this page is about to run out.",
      final: "Your login is about to run out",
      finalText: "It cannot be extended any further. Log in again in a new tab, and your entries here stay as they are.",
      over: "Your login has run out",
      overText: "Log in again in a new tab, and your entries here stay as they are.",
      stay: "Stay logged in",
      login: "Log in in a new tab",
      close: "Close",
    },
  };
  const language = /^en/i.test(document.documentElement.lang || navigator.language) ? "en" : "de";
  const words = WORDS[language];
  const tabs = new BroadcastChannel(new URL("session", script.src).href);

  let view, timer, report;
  let level = script.dataset.loa ?? "";
  let phase = "fine";
  let isLoggedIn = false;
  let hadLevel = false;
  let typed = false;
  let questions = 0;
  let reportedAt = Date.now();
  let reportEvery = 30;

  function add(parent, tag, properties) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  function build() {
    const href = new URL("session.css", script.src);
    add(document.head, "link", { rel: "stylesheet", href, nonce: script.nonce });
    const dialog = add(document.body, "dialog", { className: "bundid-dialog", lang: language });
    dialog.setAttribute("role", "alertdialog");
    dialog.setAttribute("aria-labelledby", "bundid-dialog-title");
    dialog.setAttribute("aria-describedby", "bundid-dialog-text");
    const title = add(dialog, "h2", { id: "bundid-dialog-title" });
    const text = add(dialog, "p", { id: "bundid-dialog-text" });
    const actions = add(dialog, "div");
    const stay = add(actions, "button", { type: "button", textContent: words.stay });
    const login = add(actions, "a", { target: "_blank", rel: "noopener", textContent: words.login });
    const close = add(actions, "button", { type: "button", textContent: words.close });
    stay.addEventListener("click", () => ask("POST"));
    close.addEventListener("click", () => dialog.close());
    // Whoever dismisses the warning is there.
    dialog.addEventListener("close", () => phase === "warning" && ask("POST"));
    return { dialog, title, text, stay, login, close };
  }

  function show(next, state) {
    if (next === phase) return;
    phase = next;
    if (phase === "fine") return view.dialog.close();
    view.title.textContent = words[phase];
    view.text.textContent = words[`${phase}Text`];
    view.stay.hidden = phase !== "warning";
    view.login.hidden = view.close.hidden = phase === "warning";
    view.login.href = state.new_tab_login_url;
    // Some frameworks replace the whole body.
    if (!view.dialog.isConnected) document.body.append(view.dialog);
    if (!view.dialog.open) view.dialog.showModal();
    (phase === "warning" ? view.stay : view.login).focus();
  }

  function follow(state) {
    const { seconds_left: left, max_seconds_left: most, idle_seconds: idle } = state;
    const warnAt = Math.min(WARNING_SECONDS, idle / 2);
    reportEvery = Math.min(30, idle / 10);
    isLoggedIn = state.loa > 0;
    hadLevel ||= left > 0;
    if (!hadLevel && isLoggedIn && level) {
      // The higher level was never held, so it is the page's own that can run out.
      level = "";
      ask("GET");
    } else if (!hadLevel || !state.required_loa) {
      show("fine");
    } else if (left > warnAt) {
      show("fine");
      later(left - warnAt);
    } else if (left > 0 && typed && most > left) {
      ask("POST");
    } else if (left > 0) {
      show(most > left ? "warning" : "final", state);
      later(Math.min(left, 5));
    } else {
      show("over", state);
    }
  }

  function later(seconds, method = "GET") {
    timer = setTimeout(() => ask(method), seconds * 1000);
  }

  // The gate is asked each time, as requests from any tab may have extended the session.
  async function ask(method) {
    clearTimeout(timer);
    const question = ++questions;
    if (method === "POST") {
      clearTimeout(report);
      [typed, reportedAt] = [false, Date.now()];
    }
    const url = new URL("session", script.src);
    url.search = new URLSearchParams({ next: location.pathname, loa: level });
    try {
      const answer = await fetch(url, { method, cache: "no-store" });
      if (answer.status >= 500) throw new Error(answer.statusText);
      if (!answer.ok) return;
      const state = await answer.json();
      if (method === "POST") tabs.postMessage("changed");
      if (question === questions) follow(state);
    } catch {
      if (question === questions) later(5, method);
    }
  }

  function onActivity(event) {
    if (!event.isTrusted || !isLoggedIn || typed || view.dialog.open) return;
    typed = true;
    // Reported soon, since the idle time counts from the report and not from the keystroke.
    report = setTimeout(() => ask("POST"), reportedAt + reportEvery * 1000 - Date.now());
  }

  function start() {
    view = build();
    for (const kind of ["keydown", "input", "pointerdown"]) addEventListener(kind, onActivity, true);
    document.addEventListener("visibilitychange", () => document.hidden || ask("GET"));
    tabs.addEventListener("message", () => ask("GET"));
    tabs.postMessage("changed");
    ask("GET");
  }

  if (document.body) start();
  else document.addEventListener("DOMContentLoaded", start);
})();
