# A Rails site with all of Action Mailbox's ingresses. It prints its port, and then each stored message in base64.
# Its argument is an empty folder.

ENV['RAILS_ENV'] = 'production'
ENV['DATABASE_URL'] = "sqlite3:#{ARGV[0]}/site.sqlite3"
$stdout.sync = true

require 'logger'
require 'action_mailbox/engine'
require 'webrick'

class Site < Rails::Application
  config.root = ARGV[0]
  config.load_defaults 6.1
  config.eager_load = false
  config.cache_classes = true
  config.secret_key_base = 'test'
  config.logger = Logger.new($stderr)
  config.log_level = :warn
  config.active_job.queue_adapter = :test
  config.active_storage.service_configurations = { disk: { service: 'Disk', root: "#{ARGV[0]}/files" } }
  config.active_storage.service = :disk
end
Site.initialize!

ActiveRecord::Migration.verbose = false
[ActiveStorage::Engine, ActionMailbox::Engine].each { |engine| Dir[engine.root.join('db/migrate/*.rb')].each { require _1 } }
[CreateActiveStorageTables, CreateActionMailboxTables].each { _1.migrate(:up) }

site = lambda do |env|
  # A real site has one ingress.
  ActionMailbox.ingress = env['PATH_INFO'].split('/')[3].to_sym
  Site.call(env).tap do
    ActionMailbox::InboundEmail.find_each { |email| puts "message #{[email.source].pack('m0')}" }
    ActionMailbox::InboundEmail.delete_all
    ActiveStorage::Attachment.delete_all
  end
end
Rack::Handler::WEBrick.run(site, Host: '127.0.0.1', Port: 0, AccessLog: []) { puts "port #{_1.config[:Port]}" }
