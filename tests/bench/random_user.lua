-- Asks for a random one of the first N users.
function init(arguments)
  users = tonumber(arguments[1])
end

function request()
  return "GET /users/" .. math.random(users) .. " HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"
end
