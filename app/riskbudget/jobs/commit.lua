-- Checks some conditions, and then runs a list of commands, as one step. commit.py calls it.
-- Returns 0 if the commands ran, or else the number of the first condition that did not hold.

-- The keys that the conditions and the commands name are declared after these.
local QUEUE, TICKETED, FRONTS, SERVED, TURN, UNUSED = unpack(KEYS, 1, 6)

local position = 0

local function read_word()
  position = position + 1
  return ARGV[position]
end

local function read_list(read_item)
  local items = {}
  for index = 1, tonumber(read_word()) do
    items[index] = read_item()
  end
  return items
end

local function read_words()
  return read_list(read_word)
end

local even_if_full = read_word() == '1'
local conditions = read_list(read_words)
local commands = read_list(read_words)

local function holds(relation, wanted, ...)
  local found = redis.call(...) or ''
  if relation == 'at most' then
    return (tonumber(found) or 0) <= tonumber(wanted)
  end
  return tostring(found) == wanted
end

-- Taking turns: each owner has one job in the queue, its front, and the others wait in its line.
-- The fronts are in the order in which their owners were last served.

local function last_served(owner)
  return tonumber(redis.call('HGET', SERVED, owner)) or 0
end

local function note_served(owner)
  redis.call('HSET', SERVED, owner, redis.call('INCRBY', TURN, 1))
end

local function front_served_next_after(owner)
  local own_turn, next_turn, next_front = last_served(owner), math.huge, nil
  local fronts = redis.call('HGETALL', FRONTS)
  for index = 1, #fronts, 2 do
    local turn = last_served(fronts[index])
    if own_turn < turn and turn < next_turn then
      next_turn, next_front = turn, fronts[index + 1]
    end
  end
  return next_front
end

local function make_front(owner, job)
  local later = front_served_next_after(owner)
  redis.call('HSET', FRONTS, owner, job)
  redis.call('SADD', TICKETED, job)
  if not later or redis.call('LINSERT', QUEUE, 'BEFORE', later, job) <= 0 then
    redis.call('RPUSH', QUEUE, job)
  end
end

local own_commands = {}

function own_commands.JOIN_LINE(line, owner, job)
  if redis.call('HGET', FRONTS, owner) then
    redis.call('RPUSH', line, job)
  else
    make_front(owner, job)
  end
end

-- For a job that has run until now. Its owner goes behind every other, and it goes first or last among the owner's jobs.
function own_commands.REJOIN_LINE(line, owner, job, place)
  note_served(owner)
  redis.call(place == 'first' and 'LPUSH' or 'RPUSH', line, job)
  local front = redis.call('HGET', FRONTS, owner)
  if front then
    if redis.call('LREM', QUEUE, 1, front) == 0 then
      return -- a worker has just taken it, and the next in line will follow it
    end
    redis.call('SREM', TICKETED, front)
    if place == 'first' then
      redis.call('LINSERT', line, 'AFTER', job, front)
    else
      redis.call('LPUSH', line, front)
    end
  end
  make_front(owner, redis.call('LPOP', line))
end

function own_commands.LEAVE_LINE(line, owner, job)
  if redis.call('HGET', FRONTS, owner) ~= job then
    redis.call('LREM', line, 1, job)
    return
  end
  redis.call('HDEL', FRONTS, owner)
  note_served(owner)
  local following = redis.call('LPOP', line)
  if following then
    make_front(owner, following)
  end
end

-- A message only saves a waiting client some time, so a job must end even where it may not be sent.
function own_commands.PUBLISH(channel, message)
  redis.pcall('PUBLISH', channel, message)
end

for number, condition in ipairs(conditions) do
  if not holds(unpack(condition)) then
    return number
  end
end

-- Redis undoes nothing, so a command that would be refused half way must be found first.
for _, command in ipairs(commands) do
  if redis.acl_check_cmd and not own_commands[command[1]] and not redis.acl_check_cmd(unpack(command)) then
    return redis.error_reply('NOPERM this user may not run ' .. command[1])
  end
end

-- A full Redis refuses a script only at its first write, and never refuses to delete.
if even_if_full then
  redis.call('DEL', UNUSED)
else
  redis.call('SET', UNUSED, '', 'XX')
end

for _, command in ipairs(commands) do
  local own = own_commands[command[1]]
  if own then
    own(unpack(command, 2))
  else
    redis.call(unpack(command))
  end
end
return 0
