# Serves account-worker.js on loopback. The command line gives the folder of the service "disk".
using Workerd = import "/workerd/workerd.capnp";

const config :Workerd.Config = (
  services = [
    (name = "accounts", worker = .accounts),
    (name = "disk", disk = (writable = true)),
    # The Worker may reach no address.
    (name = "internet", network = (allow = [])),
  ],
  sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "accounts")],
);

const accounts :Workerd.Worker = (
  modules = [(name = "account-worker.js", esModule = embed "account-worker.js")],
  compatibilityDate = "2026-12-01",
  durableObjectNamespaces = [(className = "Account", uniqueKey = "accounts", enableSql = true, preventEviction = true)],
  durableObjectStorage = (localDisk = "disk"),
  bindings = [(name = "ACCOUNTS", durableObjectNamespace = "Account")],
);
